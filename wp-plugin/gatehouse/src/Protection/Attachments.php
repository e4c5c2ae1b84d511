<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Files\Attachments as Files;
use WP_Post;

/** Keeps a locked attachment's address and text from those who can list the media. */
final class Attachments
{
    /** A featured image or a logo is public, even if it was uploaded to a locked post. */
    public static function isRefused(?WP_Post $attachment): bool
    {
        return Request::lockOn($attachment) !== null && (Files::areLocked([$attachment])[$attachment->ID] ?? true);
    }

    public static function hideLocked(array $query): array
    {
        return [Listings::HIDES_LOCKED => true] + $query;
    }

    /** @return mixed */
    public static function forLibrary($fields, WP_Post $attachment)
    {
        return wp_doing_ajax() && is_user_logged_in() && Request::lockOn($attachment) !== null ? null : $fields;
    }

    /** The classic uploader shows any attachment's form to whoever may upload. */
    public static function guardUploader(): void
    {
        $id = (int) ($_REQUEST['attachment_id'] ?? 0);
        if ($id !== 0 && Request::lockOn(get_post($id)) !== null) {
            wp_die(esc_html__('This content is for members.', 'gatehouse'), '', ['response' => 403]);
        }
    }

    public static function forXmlRpc(array $fields, WP_Post $attachment): array
    {
        $blank = ['link' => '', 'thumbnail' => '', 'caption' => '', 'description' => '', 'alt' => '', 'metadata' => []];
        return Request::lockOn($attachment) === null ? $fields : $blank + $fields;
    }

    /**
     * An image's card would carry the image.
     *
     * @return mixed
     */
    public static function refuseEmbed($id)
    {
        $post = $id ? get_post($id) : null;
        return $post !== null && $post->post_type === 'attachment' && Request::lockOn($post) !== null ? 0 : $id;
    }
}
