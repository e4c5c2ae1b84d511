<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Shortcodes\Restrict;
use WP_Block;

/** Custom fields that are part of a post's body. */
final class Fields
{
    private const KEYS = ['footnotes', 'enclosure'];

    /** @return mixed */
    public static function meta($value, $postId, $key)
    {
        static $keys = null;
        if (!did_action('wp_loaded')) {
            return $value;
        }
        $keys ??= array_flip((array) apply_filters('gatehouse/body_meta_keys', self::KEYS));
        $post = is_string($key) && isset($keys[$key]) && Request::isReading() ? get_post((int) $postId) : null;
        if ($post === null) {
            return $value;
        }
        // WordPress takes the first item for a single value.
        if (Request::lockOn($post) !== null) {
            return [''];
        }
        $footnotes = $key === 'footnotes' ? Restrict::footnotes($post) : null;
        return $footnotes === null ? $value : [$footnotes];
    }

    public static function enclosure(?string $tag): ?string
    {
        return Request::lockOn(get_post()) === null ? $tag : '';
    }

    /** @return mixed */
    public static function binding($value, string $source, array $arguments, WP_Block $block)
    {
        $id = $source === 'core/post-meta' ? (int) ($block->context['postId'] ?? 0) : 0;
        return $id !== 0 && Request::lockOn(get_post($id)) !== null ? null : $value;
    }
}
