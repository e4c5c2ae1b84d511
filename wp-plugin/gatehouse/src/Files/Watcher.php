<?php

declare(strict_types=1);

namespace Gatehouse\Files;

/** Notes whatever can change which files are locked. They are moved at the end, when an upload has all its sizes. */
final class Watcher
{
    private const EVENTS = ['plan.created', 'plan.updated', 'plan.deleted', 'protection.saved', 'protection.deleted'];
    private const FILE_META = [
        '_wp_attached_file', '_wp_attachment_metadata', '_wp_attachment_backup_sizes', Attachments::SIDELOADED,
    ];

    /** @var array<int, array<int, int>> By site, the ids of posts. */
    private static array $posts = [];

    /** @var array<int, true> The sites that need a sweep. */
    private static array $sweeps = [];

    public static function register(): void
    {
        foreach (self::EVENTS as $event) {
            add_action("gatehouse/$event", [self::class, 'rulesChanged']);
        }
        foreach (['save_post', 'edit_attachment', 'set_object_terms', 'deleted_term_relationships'] as $hook) {
            add_action($hook, [self::class, 'note']);
        }
        add_action('wp_media_attach_action', static fn ($action, $id) => self::note($id), 10, 2);
        foreach (['added_post_meta', 'update_post_meta', 'delete_post_meta'] as $hook) {
            add_action($hook, [self::class, 'metaChanges'], 10, 3);
        }
        add_action('before_delete_post', [self::class, 'postGoes']);
        add_action('edited_term', static fn ($id, $unused, $taxonomy) => self::noteTerm($taxonomy, (int) $id), 10, 3);
        add_action('pre_delete_term', static fn ($id, $taxonomy) => self::noteTerm($taxonomy, (int) $id), 10, 2);
        foreach (['site_icon', 'site_logo'] as $option) {
            add_action("add_option_$option", static fn ($name, $id) => self::note($id), 10, 2);
            add_action("update_option_$option", static fn (...$ids) => array_map([self::class, 'note'], $ids), 10, 2);
            add_action('delete_option', static fn ($name) => $name === $option && self::note(get_option($name)));
        }
        add_action('shutdown', [self::class, 'finish'], 0);
    }

    /** @param mixed $postId */
    public static function note($postId): void
    {
        if (is_numeric($postId) && $postId > 0) {
            self::$posts[get_current_blog_id()][(int) $postId] = (int) $postId;
        }
    }

    /** At once, so that the sidecar sends the event again if this fails. */
    public static function rulesChanged(array $data): void
    {
        foreach ($data['resources'] ?? [] as ['resource_type' => $type, 'resource_id' => $id]) {
            if (in_array($type, ['url_pattern', 'special_page', 'menu_item', 'comment'], true)) {
                continue;
            } elseif ($id === '*') {
                self::$sweeps[get_current_blog_id()] = true;
            } elseif (taxonomy_exists($type)) {
                self::noteTerm($type, (int) $id);
            } else {
                self::note($id);
            }
        }
        self::finish();
    }

    /**
     * @param mixed $metaId
     * @param mixed $postId
     * @param mixed $key
     */
    public static function metaChanges($metaId, $postId, $key): void
    {
        $namesImages = $key === '_thumbnail_id' || $key === Attachments::GALLERY;
        $before = $namesImages ? get_post_meta((int) $postId, $key, true) : null;
        if (is_scalar($before)) {
            array_map([self::class, 'note'], explode(',', (string) $before));
        }
        if ($namesImages || in_array($key, self::FILE_META, true)) {
            self::note($postId);
        }
    }

    /**
     * Its files pass to its parent without a hook.
     *
     * @param mixed $postId
     */
    public static function postGoes($postId): void
    {
        global $wpdb;
        $files = "SELECT ID FROM $wpdb->posts WHERE post_type = 'attachment' AND post_parent = %d";
        array_map([self::class, 'note'], $wpdb->get_col($wpdb->prepare($files, $postId)));
    }

    public static function finish(): void
    {
        [$posts, $sweeps, self::$posts, self::$sweeps] = [self::$posts, self::$sweeps, [], []];
        foreach (array_keys($posts + $sweeps) as $site) {
            $isSwitched = $site !== get_current_blog_id() && switch_to_blog($site);
            isset($sweeps[$site]) ? Mover::sweep() : Mover::around($posts[$site]);
            if ($isSwitched) {
                restore_current_blog();
            }
        }
    }

    private static function noteTerm(string $taxonomy, int $id): void
    {
        if (taxonomy_exists($taxonomy)) {
            $terms = [$id, ...(array) get_term_children($id, $taxonomy)];
            array_map([self::class, 'note'], (array) get_objects_in_term($terms, $taxonomy));
        }
    }
}
