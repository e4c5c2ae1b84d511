<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

/** Their editor side is in `screens/editor`. */
final class Blocks
{
    public static function register(): void
    {
        $text = ['type' => 'string', 'default' => ''];
        $terms = ['plan_slugs', 'resource_type', 'resource_id', 'restriction_message'];
        $blocks = [
            'restrict' => [
                'title' => __('Members only', 'gatehouse'),
                'description' => __('Shows the blocks inside it to members alone.', 'gatehouse'),
                'icon' => 'lock',
                'attributes' => array_fill_keys($terms, $text),
                'skip_inner_blocks' => true,
                'render_callback' => [Restrict::class, 'block'],
            ],
            'membership-status' => [
                'title' => __('Membership status', 'gatehouse'),
                'description' => __('Shows readers which plans they have.', 'gatehouse'),
                'icon' => 'id',
                'attributes' => ['display' => ['default' => 'compact'] + $text],
                'render_callback' => static fn (array $attributes): string => Account::status($attributes),
            ],
        ];
        $api = version_compare($GLOBALS['wp_version'], '6.3', '<') ? 2 : 3;
        foreach (['gatehouse' => true, 'fchub-memberships' => false] as $namespace => $isOffered) {
            $common = ['api_version' => $api, 'category' => 'widgets'];
            $common['supports'] = ['html' => false, 'customClassName' => false, 'inserter' => $isOffered];
            foreach ($blocks as $name => $block) {
                if (!\WP_Block_Type_Registry::get_instance()->is_registered("$namespace/$name")) {
                    register_block_type("$namespace/$name", $block + $common);
                }
            }
        }
    }
}
