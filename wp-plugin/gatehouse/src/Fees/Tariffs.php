<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

use Gatehouse\Database;
use Gatehouse\Rest\EmailProof;
use Gatehouse\Sidecar\Client;

/** Fetches the shopper's tariff, at most once in a request. */
final class Tariffs
{
    // The checkout waits for this, and goes on without fees.
    private const WAIT_SECONDS = 1.5;

    private const FAILED_AT = 'gatehouse_fee_rules_failed_at';
    private const NOTE_FAILURE_EVERY_SECONDS = 60;

    private Client $client;
    private ?Tariff $tariff = null;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    public static function hasRules(): bool
    {
        return Database::column('SELECT id FROM {fee_rules} WHERE enabled = 1 LIMIT 1') !== [];
    }

    /** When a checkout last went without its tariff, if that was within a day. */
    public static function failedAt(): ?int
    {
        return (int) get_transient(self::FAILED_AT) ?: null;
    }

    public function current(): Tariff
    {
        return $this->tariff ??= new Tariff(self::hasRules() ? $this->fetch() : []);
    }

    /** An address typed at the checkout is never sent, or the fees would tell anyone what its owner holds. */
    private function fetch(): array
    {
        $user = wp_get_current_user();
        $shopper = $user->exists()
            ? ['id' => $user->ID, 'email' => EmailProof::isProven($user) ? $user->user_email : null]
            : null;
        $answer = $this->client->ask('fee-tariff', ['user' => $shopper], self::WAIT_SECONDS);
        $rows = $answer === null ? null : $answer->json()['data'] ?? null;
        if (is_array($rows)) {
            return $rows;
        }
        if (time() - (int) self::failedAt() >= self::NOTE_FAILURE_EVERY_SECONDS) {
            set_transient(self::FAILED_AT, time(), DAY_IN_SECONDS);
        }
        return [];
    }
}
