<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Hops;

/** One opening of a link whose token is the visitor's only proof. */
final class Link
{
    private const AFTER_PLUGINS_ARE_READY = 30;
    private const READ_SECONDS = 20.0;
    /** Longer than the sidecar waits for a gateway, since a timeout here would mark the sidecar as hung. */
    private const START_SECONDS = 90.0;

    private Client $client;
    private string $kind;
    private string $token;

    /** Has `$serve` answer requests with `?gatehouse-{kind}=`. */
    public static function register(Client $client, string $kind, callable $serve): void
    {
        if (!isset($_GET["gatehouse-$kind"])) {
            return;
        }
        add_action('wp_loaded', static function () use ($client, $kind, $serve): void {
            Page::keepPrivate();
            $link = new self();
            [$link->client, $link->kind, $link->token] = [$client, $kind, self::tokenIn("gatehouse-$kind")];
            $serve($link);
        }, self::AFTER_PLUGINS_ARE_READY);
    }

    /** Ends the request when the parameter holds no token. */
    public static function tokenIn(string $parameter): string
    {
        $token = $_GET[$parameter] ?? null;
        if (!is_string($token) || !preg_match('/^[0-9a-f]{32}$/D', trim($token))) {
            Page::notFound();
        }
        return trim($token);
    }

    public function token(): string
    {
        return $this->token;
    }

    public function url(array $query = []): string
    {
        return add_query_arg(["gatehouse-$this->kind" => $this->token] + $query, home_url('/'));
    }

    /** Ends the request when there is nothing to show. */
    public function read(string $what, array $question): array
    {
        $answer = $this->client->ask("$this->kind/$what", $question, self::READ_SECONDS);
        if ($answer !== null && $answer->status === 404) {
            Page::notFound();
        }
        $data = $answer === null ? null : $answer->json()['data'] ?? null;
        if ($data === null) {
            Page::outage();
        }
        return $data;
    }

    /** Sends the visitor on to pay, which ends the request. */
    public function start(array $wish, ?string $submission = null): Refusal
    {
        $body = $this->write('start', $wish, $submission);
        if (isset($body['data']['url'])) {
            wp_redirect($body['data']['url'], 303);
            exit;
        }
        if (($body['error']['code'] ?? '') === 'not_found') {
            Page::notFound();
        }
        return new Refusal($body['error']['code'] ?? Refusal::NO_ANSWER, $body['error']['fields'] ?? []);
    }

    /** Gives the answer, or nothing when none came. With a `$submission`, a form sent twice counts once. */
    public function write(string $what, array $wish, ?string $submission): array
    {
        $wish['token'] = $this->token;
        $headers = ['X-Forwarded-For' => implode(',', Hops::of($_SERVER))];
        if ($submission !== null) {
            $headers['Idempotency-Key'] = hash('sha256', $submission . serialize($wish));
        }
        $answer = $this->client->ask("$this->kind/$what", $wish, self::START_SECONDS, $headers);
        return $answer === null ? [] : $answer->json();
    }
}
