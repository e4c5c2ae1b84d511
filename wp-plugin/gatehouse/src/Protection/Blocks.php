<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;

/** WordPress's blocks that fetch a body by its id, and print it with no filter. */
final class Blocks
{
    /** A synced pattern can have a lock of its own, and a navigation block prints whatever post it is given. */
    public static function referenced(?string $html, array $block): ?string
    {
        $id = (int) ($block['attrs']['ref'] ?? 0);
        $type = $id > 0 && $html ? get_post_type($id) : false;
        $teaser = $type && Access::site()->mayLock($type) ? Bodies::teaserOf($id) : null;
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
