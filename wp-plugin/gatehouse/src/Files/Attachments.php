<?php

declare(strict_types=1);

namespace Gatehouse\Files;

use Gatehouse\Access\Access;
use Gatehouse\Access\Verdict;
use WP_Post;

/** Which files an attachment has, and whether they belong in the vault. */
final class Attachments
{
    /** WooCommerce's list of a product's pictures: ids, with commas. */
    public const GALLERY = '_product_image_gallery';

    /** Sizes that a browser has made and uploaded. They reach the metadata only if it finishes. */
    public const SIDELOADED = '_wp_sideloaded_file';

    /** A shop guards these itself, and reads them by their path when a buyer downloads. */
    private const SHOP_FOLDERS = '~^(woocommerce_uploads|edd|fluent-cart)/~';

    private const FILE_FIELDS = [
        'file', 'thumb', 'original_image', 'source_image', 'animated_video', 'animated_video_poster',
    ];

    /** @return string[] Paths within uploads, of every size and of the copies that image optimizers put beside them. */
    public static function namesOf(int $id): array
    {
        $main = _wp_relative_upload_path((string) get_post_meta($id, '_wp_attached_file', true));
        if (!Vault::isSafe($main) || preg_match(self::SHOP_FOLDERS, $main)) {
            return [];
        }
        $folder = strpos($main, '/') === false ? '' : dirname($main) . '/';
        $names = [$main];
        $records = [get_post_meta($id, '_wp_attachment_metadata'), get_post_meta($id, '_wp_attachment_backup_sizes')];
        foreach (get_post_meta($id, self::SIDELOADED) as $file) {
            $records[] = ['file' => $file];
        }
        array_walk_recursive($records, static function ($value, $field) use ($folder, &$names): void {
            if (is_string($value) && in_array($field, self::FILE_FIELDS, true)) {
                $names[] = $folder . wp_basename($value);
            }
        });
        foreach (preg_grep('/\.(jpe?g|png|gif)$/i', array_unique($names)) as $image) {
            array_push($names, "$image.webp", "$image.avif");
        }
        return array_filter(array_unique($names), [Vault::class, 'isSafe']);
    }

    /**
     * @param WP_Post[] $attachments
     * @return array<int, bool> By id. One whose rules could not be read is left out.
     */
    public static function areLocked(array $attachments): array
    {
        Access::prime($attachments);
        $ownRules = Access::site()->protectedOf('attachment');
        $shown = null;
        $locked = [];
        foreach ($attachments as $file) {
            $verdict = Access::toPost($file, 0);
            if ($verdict->reason !== Verdict::UNAVAILABLE) {
                $hasOwnRule = isset($ownRules[$file->ID]) || isset($ownRules['*']);
                $locked[$file->ID] = $verdict->isProtected()
                    && ($hasOwnRule || !in_array($file->ID, $shown ??= self::shownToAll($attachments), true));
            }
        }
        return $locked;
    }

    /**
     * The logo, the icon, and the featured and product gallery images of their own post or of any published one.
     *
     * @param WP_Post[] $attachments
     * @return int[]
     */
    private static function shownToAll(array $attachments): array
    {
        global $wpdb;
        $ids = implode("','", array_column($attachments, 'ID'));
        $uses = "SELECT file.ID FROM $wpdb->postmeta meta JOIN $wpdb->posts post ON post.ID = meta.post_id
            JOIN $wpdb->posts file ON file.ID IN ('$ids') AND file.post_mime_type LIKE 'image/%'
            WHERE (post.post_status = 'publish' OR post.ID = file.post_parent)";
        $featured = $wpdb->get_col("$uses AND meta_key = '_thumbnail_id' AND meta_value IN ('$ids')
                AND file.ID = meta_value
            UNION $uses AND meta_key = '" . self::GALLERY . "' AND FIND_IN_SET(file.ID, meta_value)");
        return array_map('intval', [...$featured, get_option('site_icon'), get_theme_mod('custom_logo')]);
    }
}
