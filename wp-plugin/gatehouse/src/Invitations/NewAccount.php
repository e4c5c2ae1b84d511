<?php

declare(strict_types=1);

namespace Gatehouse\Invitations;

use WP_Error;
use WP_User;

/** The account of somebody who was invited and had none. */
final class NewAccount
{
    public const MIN_PASSWORD_LENGTH = 8;
    public const MAX_PASSWORD_LENGTH = 200;

    /** @return WP_User|WP_Error The user, who is now signed in. */
    public static function open(string $email, string $password)
    {
        $length = mb_strlen(wp_unslash($password));
        if ($length < self::MIN_PASSWORD_LENGTH || $length > self::MAX_PASSWORD_LENGTH) {
            /* translators: 1 and 2: numbers of characters */
            $text = __('The password must have %1$d to %2$d characters.', 'gatehouse');
            return new WP_Error('password', sprintf($text, self::MIN_PASSWORD_LENGTH, self::MAX_PASSWORD_LENGTH));
        }
        $login = self::freeLogin($email);
        $id = wp_insert_user([
            'user_login' => $login,
            'user_email' => wp_slash($email),
            'user_pass' => $password,
            'role' => self::role(),
        ]);
        if (is_wp_error($id)) {
            return $id;
        }
        // Through the usual door, so that plugins which guard it have their say.
        wp_signon(['user_login' => $login, 'user_password' => $password]);
        return new WP_User($id);
    }

    /** Not the site's default role, which may be a high one where registration is closed. */
    public static function role(): string
    {
        return get_role('customer') ? 'customer' : 'subscriber';
    }

    public static function freeLogin(string $email): string
    {
        $name = substr(sanitize_user((string) strstr($email, '@', true), true), 0, 40);
        $login = $name;
        while (sanitize_title($login) === '' || username_exists($login)) {
            $login = $name . wp_rand(1000, 999999);
        }
        return $login;
    }
}
