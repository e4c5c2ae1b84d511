<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use WP_Term;

/** Lists a library's published posts, its terms, and its whole post types. */
final class Contents
{
    private const MAX_ITEMS = 500;

    public static function html(Library $library): string
    {
        $items = array_slice($library->items, 0, self::MAX_ITEMS);
        $idsOf = static fn (callable $isKind): array => array_filter(array_map(
            static fn (array $item): int => $isKind($item['type']) ? (int) $item['id'] : 0,
            $items
        ));
        _prime_post_caches($idsOf('post_type_exists'), true, false);
        _prime_term_caches($idsOf('taxonomy_exists'), false);

        $list = '';
        foreach ($items as ['type' => $type, 'id' => $id, 'unlocksAt' => $unlocksAt]) {
            [$title, $url] = self::linkTo($type, $id);
            if ($title === '') {
                continue;
            }
            $title = Html::text(wp_strip_all_tags($title));
            if ($unlocksAt > Access::site()->now) {
                $list .= "<li>$title <em>" . Html::dated(__('Unlocks on %s', 'gatehouse'), $unlocksAt) . '</em></li>';
            } else {
                $link = is_string($url) ? sprintf('<a href="%s">%s</a>', esc_url($url), $title) : $title;
                $list .= "<li>$link</li>";
            }
        }
        return $list === '' ? '' : "<ul class=\"gatehouse-library\">$list</ul>";
    }

    /** @return array{0: string, 1: mixed} No title for what is not to be listed. */
    private static function linkTo(string $type, string $id): array
    {
        if ($id === '*') {
            $kind = get_post_type_object($type) ?: get_taxonomy($type);
            return [$kind ? $kind->labels->all_items : '', get_post_type_archive_link($type)];
        }
        $term = taxonomy_exists($type) ? get_term((int) $id, $type) : null;
        if ($term instanceof WP_Term) {
            return [$term->name, get_term_link($term)];
        }
        $post = post_type_exists($type) ? get_post((int) $id) : null;
        if ($post === null || $post->post_type !== $type || get_post_status($post) !== 'publish') {
            return ['', null];
        }
        return [get_the_title($post), $type === 'attachment' ? wp_get_attachment_url($post->ID) : get_permalink($post)];
    }
}
