<?php

declare(strict_types=1);

namespace Gatehouse\Invitations;

use WP_Error;

/** What an invitation's link shows. Each ends the request. */
final class Pages
{
    public static function refuse(string $code): void
    {
        [$status, $text] = [
            'not_found' => [404, __('This invitation was not found. Check that the link is complete.', 'gatehouse')],
            'invitation_accepted' => [410, __('This invitation has been used.', 'gatehouse')],
            'invitation_revoked' => [410, __('This invitation was withdrawn, or replaced by a new one.', 'gatehouse')],
            'invitation_expired' => [410, __('This invitation has expired. Ask for a new one.', 'gatehouse')],
            'invitation_for_another' => [403, __('This invitation is for another address.', 'gatehouse')],
            'already_member' => [409, __('You are a member of this organization already.', 'gatehouse')],
        ][$code] ?? [503, __('Invitations cannot be looked up just now. Please try again shortly.', 'gatehouse')];
        if ($status === 503) {
            header('Retry-After: 30');
        }
        self::show($status, self::paragraph($text) . self::storeLink());
    }

    public static function signIn(array $invitation, string $link): void
    {
        $signIn = self::link(wp_login_url($link), __('Sign in to accept', 'gatehouse'));
        self::show(200, self::offer($invitation) . $signIn);
    }

    public static function otherAccount(array $invitation, string $link): void
    {
        $html = self::paragraph(__('You are signed in under another address.', 'gatehouse'))
            . self::link(wp_logout_url($link), __('Sign out and continue', 'gatehouse'));
        self::show(403, self::offer($invitation) . $html);
    }

    public static function confirm(array $invitation, string $link): void
    {
        $nonce = wp_nonce_field($link, '_wpnonce', false, false);
        self::show(200, self::offer($invitation) . self::form($link, $nonce, __('Accept', 'gatehouse')));
    }

    public static function choosePassword(array $invitation, string $link, ?WP_Error $problem): void
    {
        $alert = $problem === null ? '' : sprintf('<p role="alert">%s</p>', esc_html($problem->get_error_message()));
        $field = sprintf(
            '<p><label>%s<br><input type="password" name="password" autocomplete="new-password" required'
                . ' minlength="%d" maxlength="%d"></label></p>',
            esc_html__('Choose a password', 'gatehouse'),
            NewAccount::MIN_PASSWORD_LENGTH,
            NewAccount::MAX_PASSWORD_LENGTH
        );
        $form = self::form($link, $alert . $field, __('Create an account and accept', 'gatehouse'));
        self::show($problem === null ? 200 : 422, self::offer($invitation) . $form);
    }

    public static function welcome(array $invitation): void
    {
        /* translators: %s: an organization's name */
        $text = sprintf(__('You have joined %s.', 'gatehouse'), $invitation['organization']);
        self::show(200, self::paragraph($text) . self::storeLink());
    }

    private static function offer(array $invitation): string
    {
        $role = [
            'admin' => __('an admin', 'gatehouse'),
            'member' => __('a member', 'gatehouse'),
            'guest' => __('a guest', 'gatehouse'),
        ][$invitation['role']];
        /* translators: 1: an email address, 2: an organization's name, 3: a role, like "a member" */
        $text = __('%1$s is invited to join %2$s as %3$s.', 'gatehouse');
        return self::paragraph(sprintf($text, $invitation['email'], $invitation['organization'], $role));
    }

    private static function form(string $action, string $fields, string $label): string
    {
        $html = '<form method="post" action="%s">%s<p><button class="button">%s</button></p></form>';
        return sprintf($html, esc_url($action), $fields, esc_html($label));
    }

    private static function storeLink(): string
    {
        return self::link(home_url('/'), __('Go to the store', 'gatehouse'));
    }

    private static function link(string $url, string $title): string
    {
        return sprintf('<p><a href="%s">%s</a></p>', esc_url($url), esc_html($title));
    }

    private static function paragraph(string $text): string
    {
        return '<p>' . esc_html($text) . '</p>';
    }

    private static function show(int $status, string $html): void
    {
        wp_die($html, esc_html__('Your invitation', 'gatehouse'), ['response' => $status]);
    }
}
