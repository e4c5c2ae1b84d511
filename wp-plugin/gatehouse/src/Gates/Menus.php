<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Access;
use Gatehouse\Access\PageCache;

/** Hides or replaces the items of classic menus. */
final class Menus
{
    public static function register(): void
    {
        add_filter('wp_nav_menu_objects', [self::class, 'filter'], 1);
        // Some themes read the items directly. So do the editors, which must get them all.
        add_action('template_redirect', static function (): void {
            if (!is_customize_preview()) {
                add_filter('wp_get_nav_menu_items', [self::class, 'filter'], PHP_INT_MAX);
            }
        });
    }

    /**
     * @param mixed $items
     * @return mixed
     */
    public static function filter($items)
    {
        $site = Access::site();
        $rules = is_array($items) && !NavigationLinks::isCopying() ? $site->protectedOf('menu_item') : [];
        if ($rules === []) {
            return $items;
        }
        $closed = $kept = [];
        foreach ($items as $item) {
            $settings = self::closing((int) $item->ID, $rules);
            if ($settings !== null) {
                $closed[$item->ID] = true;
                $item = isset($item->gatehouse_substitute) ? $item : self::substitute($item, $settings);
            }
            $kept[] = $item;
        }
        $parents = array_column($items, 'menu_item_parent', 'ID');
        $isShown = static fn (?object $item): bool => $item !== null && !self::isBelow($closed, $item->ID, $parents);
        return array_values(array_filter($kept, $isShown));
    }

    /**
     * The item's settings, if the current user is not to see it.
     *
     * @param array[] $rules The settings by id.
     */
    public static function closing(int $id, array $rules): ?array
    {
        $settings = $rules[$id] ?? $rules['*'] ?? null;
        if ($settings !== null && is_user_logged_in()) {
            PageCache::forbid();
        }
        return $settings === null || self::isVisible((string) $id, $settings['visibility'] ?? null) ? null : $settings;
    }

    /** Null if the item is only hidden. Its own address is never kept, since that may be the secret. */
    public static function substituteUrl(array $settings): ?string
    {
        if (!isset($settings['replacement_text']) && !isset($settings['replacement_url'])) {
            return null;
        }
        $url = $settings['replacement_url'] ?? Access::site()->pricingUrl() ?? '#';
        return $url[0] === '/' ? home_url($url) : $url;
    }

    private static function isVisible(string $id, ?string $visibility): bool
    {
        $verdict = Access::to('menu_item', $id);
        $member = $verdict->member;
        switch ($visibility ?? ($verdict->plans() === [] ? 'members_only' : 'specific_plans')) {
            case 'logged_in':
                return $member->id !== 0;
            case 'logged_out':
                return $member->id === 0;
            case 'non_members_only':
                return $member->activeGrants() === [];
            case 'members_only':
                return $member->activeGrants() !== [] || $member->bypasses();
            default:
                return $verdict->allowed;
        }
    }

    private static function substitute(object $item, array $settings): ?object
    {
        $url = self::substituteUrl($settings);
        if ($url === null) {
            return null;
        }
        $substitute = clone $item;
        $substitute->gatehouse_substitute = true;
        $substitute->url = $url;
        $substitute->title = esc_html($settings['replacement_text'] ?? '') ?: $item->title;
        $substitute->type = $substitute->object = 'custom';
        $substitute->object_id = (string) $item->ID;
        $substitute->description = $substitute->attr_title = '';
        $substitute->classes = array_diff((array) $item->classes, ['menu-item-has-children']);
        return $substitute;
    }

    /** @param int|string $id */
    private static function isBelow(array $closed, $id, array $parents): bool
    {
        for ($steps = count($parents); $steps > 0 && !empty($parents[$id]); $steps--) {
            $id = $parents[$id];
            if (isset($closed[$id])) {
                return true;
            }
        }
        return false;
    }
}
