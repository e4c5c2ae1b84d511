<?php

declare(strict_types=1);

namespace Gatehouse\Editor;

use Gatehouse\Access\Access;
use Gatehouse\Access\Plan;
use WP_Post;

/** Loads the blocks' editor side and the membership panel, in the editors alone. */
final class Assets
{
    private const HANDLE = 'gatehouse-editor';
    private const SCRIPT = 'build/editor.js';

    private string $mainFile;

    public function __construct(string $mainFile)
    {
        $this->mainFile = $mainFile;
    }

    public function register(): void
    {
        add_action('enqueue_block_editor_assets', fn () => $this->enqueue(true));
        add_action('add_meta_boxes', [$this, 'addMetaBox']);
    }

    public function addMetaBox(): void
    {
        $screen = get_current_screen();
        if (self::protectablePost() !== null && !$screen->is_block_editor()) {
            $render = static fn () => print '<div id="gatehouse-membership-fields"></div>';
            add_meta_box('gatehouse-membership', __('Membership', 'gatehouse'), $render, $screen, 'side');
            add_action('admin_enqueue_scripts', fn () => $this->enqueue(false));
        }
    }

    private function enqueue(bool $isBlockEditor): void
    {
        $post = self::protectablePost();
        $needs = ['wp-api-fetch', 'wp-components', 'wp-date', 'wp-element', 'wp-i18n'];
        if ($isBlockEditor) {
            // The widget and site editors must not get the post editor's scripts.
            array_push($needs, 'wp-blocks', 'wp-block-editor', ...($post ? ['wp-edit-post', 'wp-plugins'] : []));
        }
        $version = (string) filemtime(dirname($this->mainFile) . '/' . self::SCRIPT);
        wp_enqueue_script(self::HANDLE, plugins_url(self::SCRIPT, $this->mainFile), $needs, $version, true);
        wp_set_script_translations(self::HANDLE, 'gatehouse');
        wp_enqueue_style('wp-components');

        $describe = static fn (Plan $plan): array => wp_array_slice_assoc((array) $plan, ['id', 'slug', 'title']);
        $data = [
            'plans' => array_values(array_map($describe, Access::site()->plans)),
            'resource' => $post ? ['resource_type' => $post->post_type, 'resource_id' => (string) $post->ID] : null,
            'isBlockEditor' => $isBlockEditor,
        ];
        $script = 'var gatehouseEditor = ' . wp_json_encode($data, JSON_HEX_TAG) . ';';
        wp_add_inline_script(self::HANDLE, $script, 'before');
    }

    private static function protectablePost(): ?WP_Post
    {
        $screen = function_exists('get_current_screen') ? get_current_screen() : null;
        $post = $screen !== null && $screen->base === 'post' ? get_post() : null;
        $hasScope = current_user_can('manage_options') || current_user_can('gatehouse_memberships_write');
        return $post !== null && $hasScope && is_post_type_viewable($post->post_type) ? $post : null;
    }
}
