<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

use Gatehouse\Deliveries\Receipts;
use WP_Error;

/** Makes a group's pricing page. From then on it is the seller's, and is never touched again. */
final class Pages
{
    private const MADE_FOR = '_gatehouse_pricing_key';
    private const CONTENT = "<!-- wp:shortcode -->\n[%s group=\"%d\" align=\"wide\"]\n<!-- /wp:shortcode -->";

    /** @return int|WP_Error|null Null when it was made earlier and has been deleted. */
    public static function open(array $group)
    {
        $insert = static fn (): ?WP_Error => self::find($group['key']) === null ? self::insert($group) : null;
        return Receipts::once("pages:{$group['key']}", $insert) ?? self::find($group['key']);
    }

    private static function insert(array $group): ?WP_Error
    {
        $admins = get_users(['role' => 'administrator', 'orderby' => 'ID', 'number' => 1, 'fields' => 'ID']);
        $id = wp_insert_post(wp_slash([
            'post_type' => 'page',
            'post_status' => 'publish',
            'post_title' => esc_html($group['title']),
            'post_content' => sprintf(self::CONTENT, Shortcode::TAG, $group['id']),
            'post_author' => (int) current($admins),
            'comment_status' => 'closed',
            'ping_status' => 'closed',
            'meta_input' => [self::MADE_FOR => $group['key']],
        ]), true);
        return is_wp_error($id) ? $id : null;
    }

    private static function find(string $key): ?int
    {
        global $wpdb;
        $sql = "SELECT MIN(post_id) FROM $wpdb->postmeta WHERE meta_key = %s AND meta_value = %s";
        return (int) $wpdb->get_var($wpdb->prepare($sql, self::MADE_FOR, $key)) ?: null;
    }
}
