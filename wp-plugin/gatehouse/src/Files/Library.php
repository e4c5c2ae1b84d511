<?php

declare(strict_types=1);

namespace Gatehouse\Files;

use Gatehouse\Access\Access;

/** Lets the media library read, edit and delete a file that is in the vault, without ever storing the vault's name. */
final class Library
{
    public static function register(): void
    {
        add_filter('get_attached_file', [self::class, 'realPath'], PHP_INT_MAX);
        add_filter('_wp_relative_upload_path', static fn ($path): string => Vault::publicPathOf((string) $path));
        add_filter('wp_unique_filename', [self::class, 'freeName'], PHP_INT_MAX, 3);
        add_action('delete_attachment', [self::class, 'discardAfterwards']);
        add_filter('wp_edited_image_metadata', [self::class, 'keepParent'], 10, 3);
    }

    /**
     * @param mixed $path
     * @return mixed
     */
    public static function realPath($path)
    {
        $uploads = Vault::uploads() . '/';
        $isUpload = is_string($path) && strpos($path, $uploads) === 0;
        return ($isUpload ? Vault::find(substr($path, strlen($uploads))) : null) ?? $path;
    }

    /** A name must be free both in the vault and outside it, since files move between the two. */
    public static function freeName(string $name, string $extension, string $folder): string
    {
        $public = rtrim(Vault::publicPathOf("$folder/"), '/');
        $stem = pathinfo($name, PATHINFO_FILENAME);
        $ending = substr($name, strlen($stem));
        $isTaken = static fn (string $path): bool => self::realPath($path) !== $path
            || ($public !== rtrim($folder, '/') && file_exists($path));
        if (!$isTaken("$public/$name")) {
            return $name;
        }
        $number = 1;
        while ($isTaken("$public/$stem-$number$ending") || file_exists("$public/$stem-$number$ending")) {
            $number++;
        }
        return wp_unique_filename($folder, "$stem-$number$ending");
    }

    /**
     * The block editor saves a cropped image as a new attachment of no post, which nothing would lock.
     *
     * @param mixed $metadata
     * @return mixed
     */
    public static function keepParent($metadata, int $copyId, int $originalId)
    {
        $parentId = wp_get_post_parent_id($originalId);
        $mayLock = Access::site()->hasRules() || Access::site()->plans !== [];
        if ($mayLock && $parentId && !wp_get_post_parent_id($copyId)) {
            wp_update_post(['ID' => $copyId, 'post_parent' => $parentId]);
        }
        return $metadata;
    }

    /** WordPress deletes most of the files, but knows neither the notes nor where the backup sizes are. */
    public static function discardAfterwards(int $id): void
    {
        $names = Vault::exists() ? Attachments::namesOf($id) : [];
        if ($names !== []) {
            add_action('shutdown', static function () use ($id, $names): void {
                foreach (get_post($id) === null ? $names : [] as $name) {
                    Vault::discard($name, $id);
                }
            }, 0);
        }
    }
}
