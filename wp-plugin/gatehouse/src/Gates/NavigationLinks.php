<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Access;
use WP_REST_Request;
use WP_REST_Response;

/**
 * A navigation block gets a classic menu as a copy, which loses the items' ids but keeps their classes. So each
 * copied link is given the class `menu-item-ID`, and follows that item's protection.
 */
final class NavigationLinks
{
    private static bool $isCopying = false;

    public static function register(): void
    {
        add_filter('wp_navigation_should_create_fallback', static fn ($will) => self::$isCopying = (bool) $will, 99);
        add_filter('wp_get_nav_menu_items', [self::class, 'markCopies']);
        add_filter('rest_prepare_nav_menu_item', [self::class, 'markImport'], 10, 3);
        add_filter('render_block_core/navigation', static function (?string $html): ?string {
            self::$isCopying = false;
            return $html;
        });
        add_filter('render_block_core/navigation-link', [self::class, 'link'], 10, 2);
        add_filter('render_block_core/navigation-submenu', [self::class, 'link'], 10, 2);
    }

    /** WordPress stores the copy that it makes for the first visitor, so that must have every item. */
    public static function isCopying(): bool
    {
        return self::$isCopying;
    }

    /**
     * @param mixed $items
     * @return mixed
     */
    public static function markCopies($items)
    {
        foreach (self::$isCopying && is_array($items) ? $items : [] as $item) {
            $item->classes = self::marked($item->classes, (int) $item->ID);
        }
        return $items;
    }

    /** The editor imports a menu in this context. Whatever edits the items asks for another. */
    public static function markImport(WP_REST_Response $answer, object $item, WP_REST_Request $asked): WP_REST_Response
    {
        if ($asked['context'] === 'view' && isset($answer->data['classes'])) {
            $answer->data['classes'] = self::marked($answer->data['classes'], (int) $item->ID);
        }
        return $answer;
    }

    public static function link(?string $html, array $block): ?string
    {
        if (!preg_match('/(?<!\S)menu-item-(\d+)(?!\S)/', (string) ($block['attrs']['className'] ?? ''), $class)) {
            return $html;
        }
        $settings = Menus::closing((int) $class[1], Access::site()->protectedOf('menu_item'));
        if ($settings === null) {
            return $html;
        }
        $url = Menus::substituteUrl($settings);
        return $url === null ? '' : sprintf(
            '<li class="wp-block-navigation-item wp-block-navigation-link">'
                . '<a class="wp-block-navigation-item__content" href="%s">%s</a></li>',
            esc_url($url),
            esc_html($settings['replacement_text'] ?? wp_strip_all_tags($block['attrs']['label'] ?? ''))
        );
    }

    /**
     * @param string[]|string $classes
     * @return string[]
     */
    private static function marked($classes, int $id): array
    {
        return array_values(array_unique([...array_filter((array) $classes), "menu-item-$id"]));
    }
}
