<?php

declare(strict_types=1);

namespace Gatehouse\MailLinks;

use Gatehouse\Sidecar\Client;

/** Serves the opt-out link of a mail. Link scanners fetch it too, so only a POST changes anything. */
final class OptOutPage
{
    private const PARAMETER = 'gatehouse-opt-out';

    private Client $client;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    public function register(): void
    {
        $token = $_GET[self::PARAMETER] ?? null;
        if (is_string($token)) {
            add_action('wp_loaded', fn () => $this->serve(trim(wp_unslash($token))));
        }
    }

    private function serve(string $token): void
    {
        nocache_headers();
        header('Referrer-Policy: no-referrer');
        header('X-Robots-Tag: noindex');
        if (($_SERVER['REQUEST_METHOD'] ?? '') !== 'POST') {
            $text = __('Stop reminders and other optional messages? You will still get important ones.', 'gatehouse');
            self::show(200, $text, self::button('stop', __('Stop them', 'gatehouse')));
        }

        // The signed token is the proof, so there is no nonce, and a mail program's own POST works too.
        $optsOut = !isset($_POST['resume']);
        $answer = $this->client->ask('opt-out', ['token' => $token, 'opted_out' => $optsOut]);
        $status = $answer === null ? 503 : $answer->status;
        if ($status === 200 && $optsOut) {
            $text = __('You will no longer get optional messages.', 'gatehouse');
            self::show(200, $text, self::button('resume', __('Undo', 'gatehouse')));
        } elseif ($status === 200) {
            self::show(200, __('You will get optional messages again.', 'gatehouse'));
        } elseif ($status === 404 || $status === 422) {
            self::show(404, __('This link is not valid. Check that it is complete.', 'gatehouse'));
        }
        header('Retry-After: 30');
        self::show(503, __('Your choice could not be saved just now. Please try again shortly.', 'gatehouse'));
    }

    private static function button(string $name, string $label): string
    {
        $form = '<form method="post"><button class="button" name="%s" value="1">%s</button></form>';
        return sprintf($form, esc_attr($name), esc_html($label));
    }

    /** Ends the request. */
    private static function show(int $status, string $text, string $form = ''): void
    {
        $title = esc_html__('Your messages', 'gatehouse');
        wp_die('<p>' . esc_html($text) . "</p>$form", $title, ['response' => $status]);
    }
}
