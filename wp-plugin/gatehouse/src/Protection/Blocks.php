<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;

/** WordPress's blocks that fetch a body by its id, and print it with no filter. */
final class Blocks
{
    /** A synced pattern is a post of the type `wp_block`, and can have a lock of its own. */
    public static function pattern(?string $html, array $block): ?string
    {
        $id = (int) ($block['attrs']['ref'] ?? 0);
        $teaser = $id > 0 && $html && Access::site()->mayLock('wp_block') ? Bodies::teaserOf($id) : null;
        return $teaser === null ? $html : $teaser->html();
    }

    /** The filter runs for every block, so it is only added where it can be needed. */
    public static function watch(): void
    {
        if (wp_using_ext_object_cache() || !Request::isReading()) {
            add_filter('render_block_data', [self::class, 'avoidRawBodies'], PHP_INT_MAX);
        }
    }

    /** Where `get_post()` cannot be masked, these two make do without the body. */
    public static function avoidRawBodies(array $block): array
    {
        $safe = [
            'core/latest-posts' => ['displayPostContentRadio' => 'excerpt'],
            'core/post-featured-image' => ['useFirstImageFromPost' => false],
        ][$block['blockName'] ?? ''] ?? null;
        if ($safe === null || !Access::site()->hasRules() || Access::member()->bypasses()) {
            return $block;
        }
        if (!Request::isReading() || !MaskingCache::isInEffect()) {
            $block['attrs'] = $safe + (array) $block['attrs'];
        }
        return $block;
    }
}
