<?php

declare(strict_types=1);

namespace Gatehouse\Invitations;

use Gatehouse\Sidecar\Client;
use WP_User;

/** Serves the link in an invitation. Opening it changes nothing, since mail scanners open links too. */
final class InvitationLink
{
    private const PARAMETER = 'gatehouse-invitation';

    private Client $client;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    public function register(): void
    {
        if (isset($_GET[self::PARAMETER])) {
            add_action('wp_loaded', fn () => $this->serve($_GET[self::PARAMETER]), 30);
        }
    }

    /** @param mixed $token */
    private function serve($token): void
    {
        nocache_headers();
        // The address holds the token.
        header('Referrer-Policy: no-referrer');
        header('X-Robots-Tag: noindex');
        send_frame_options_header();

        if (!is_string($token) || !preg_match('/^\d{1,15}-[0-9a-f]{40}$/D', $token)) {
            Pages::refuse('not_found');
        }
        $invitation = $this->ask('invitation', ['token' => $token]);
        $link = add_query_arg(self::PARAMETER, $token, home_url('/'));
        $user = is_user_logged_in() ? self::confirmedUser($invitation, $link) : self::newUser($invitation, $link);
        $this->ask('accept-invitation', ['token' => $token, 'user_id' => $user->ID, 'email' => $user->user_email]);
        Pages::welcome($invitation);
    }

    private static function confirmedUser(array $invitation, string $link): WP_User
    {
        $user = wp_get_current_user();
        if (strcasecmp($user->user_email, $invitation['email']) !== 0) {
            Pages::otherAccount($invitation, $link);
        }
        if (!wp_verify_nonce(self::posted('_wpnonce') ?? '', $link)) {
            Pages::confirm($invitation, $link);
        }
        return $user;
    }

    private static function newUser(array $invitation, string $link): WP_User
    {
        if (email_exists($invitation['email'])) {
            Pages::signIn($invitation, $link);
        }
        $password = self::posted('password');
        $user = $password === null ? null : NewAccount::open($invitation['email'], $password);
        if (!$user instanceof WP_User) {
            Pages::choosePassword($invitation, $link, $user);
        }
        return $user;
    }

    /** With its slashes, which is how the sign-in form passes a password on. */
    private static function posted(string $name): ?string
    {
        return is_string($_POST[$name] ?? null) ? trim($_POST[$name]) : null;
    }

    /** Ends the request when the sidecar refuses. */
    private function ask(string $route, array $question): array
    {
        $answer = $this->client->ask($route, $question, 10.0);
        $body = $answer === null ? null : $answer->json();
        if (!isset($body['data'])) {
            Pages::refuse($body['error']['code'] ?? 'unavailable');
        }
        return $body['data'];
    }
}
