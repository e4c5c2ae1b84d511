<?php

declare(strict_types=1);

namespace Gatehouse\Rest;

use WP_User;

/**
 * Licences bought as a guest belong to an email address. Shops let anyone register under any address, or change to
 * it, so such an account does not speak for its address until its password has been reset through that mailbox.
 */
final class EmailProof
{
    private const UNPROVEN = 'gatehouse_email_unproven';

    public static function register(): void
    {
        add_action('user_register', [self::class, 'doubt']);
        add_action('profile_update', [self::class, 'noteChange'], 10, 2);
        add_action('password_reset', static fn (WP_User $user) => self::believe($user->ID));
    }

    public static function isProven(WP_User $user): bool
    {
        return !get_user_meta($user->ID, self::UNPROVEN, true);
    }

    public static function believe(int $userId): void
    {
        delete_user_meta($userId, self::UNPROVEN);
    }

    /** An address that an administrator or the command line sets is believed. */
    public static function doubt(int $userId): void
    {
        if (PHP_SAPI === 'cli' || current_user_can('edit_users')) {
            self::believe($userId);
        } else {
            update_user_meta($userId, self::UNPROVEN, '1');
        }
    }

    public static function noteChange(int $userId, WP_User $before): void
    {
        if (strcasecmp(get_userdata($userId)->user_email, $before->user_email) !== 0) {
            self::doubt($userId);
        }
    }
}
