<?php

declare(strict_types=1);

namespace Gatehouse\Members;

use Gatehouse\Database;
use Gatehouse\Inbox;
use Gatehouse\Invitations\NewAccount;
use Gatehouse\Rest\EmailProof;
use WP_User;

/** Gives buyers and imported members an account, and hands a guest's purchase to the account that owns its address. */
final class Accounts
{
    public static function register(): void
    {
        // After EmailProof has had its say.
        foreach (['user_register', 'profile_update'] as $hook) {
            add_action($hook, [self::class, 'offerPurchases'], 20);
        }
        add_action('password_reset', static fn (WP_User $user) => self::offerPurchases($user->ID), 20);
        add_action('wp_login', static fn ($login, WP_User $user) => self::offerPurchases($user->ID), 20, 2);
        add_action('deleted_user', [self::class, 'reportDeletion']);
    }

    public static function reportDeletion(int $userId): void
    {
        if (Database::column('SELECT 1 FROM {grants} WHERE user_id = %d LIMIT 1', (string) $userId) !== []) {
            Inbox::add('wordpress.user_deleted', ['user_id' => $userId, 'at' => Inbox::timestamp()]);
        }
    }

    public static function offerPurchases(int $userId): void
    {
        $user = get_userdata($userId);
        $sql = 'SELECT 1 FROM {customers} c JOIN {grant_sources} s ON s.customer_id = c.id
            WHERE c.email = %s AND s.user_id IS NULL LIMIT 1';
        if ($user && EmailProof::isProven($user) && Database::column($sql, strtolower($user->user_email)) !== []) {
            Inbox::add('wordpress.user_seen', ['user_id' => $userId, 'at' => Inbox::timestamp()]);
        }
    }

    /** Safe to repeat, since an address has one account. */
    public static function open(array $request): array
    {
        return array_map(static fn (array $user): array => self::openOne($user, $request['notify']), $request['users']);
    }

    private static function openOne(array $given, bool $notify): array
    {
        $known = email_exists($given['email']);
        if ($known) {
            return ['id' => $known];
        }
        if (!is_email($given['email']) || strlen($given['email']) > 100) {
            return ['error' => 'WordPress does not accept this email address.'];
        }
        $names = array_intersect_key($given, ['first_name' => true, 'last_name' => true]);
        $login = sanitize_user($given['login'] ?? '', true);
        $isFree = sanitize_title($login) !== '' && strlen($login) <= 60 && !username_exists($login);
        $id = wp_insert_user(wp_slash($names + [
            'user_login' => $isFree ? $login : NewAccount::freeLogin($given['email']),
            'user_email' => $given['email'],
            'user_pass' => wp_generate_password(32),
            'role' => NewAccount::role(),
        ]));
        if (is_wp_error($id)) {
            return ['error' => $id->get_error_message()];
        }
        // Only its mailbox can give it a password.
        EmailProof::believe($id);
        if ($notify) {
            wp_new_user_notification($id, null, 'user');
        }
        return ['id' => $id];
    }
}
