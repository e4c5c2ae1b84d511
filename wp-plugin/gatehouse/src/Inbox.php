<?php

declare(strict_types=1);

namespace Gatehouse;

/** Store events go straight into the sidecar's table, so a stopped sidecar loses no sale. */
final class Inbox
{
    private const RETRY_SECONDS = 300;

    /** When a report is made. The shops' own times count in seconds, which cannot put quick changes in order. */
    public static function timestamp(): string
    {
        return date_create_immutable('now', timezone_open('UTC'))->format('Y-m-d\TH:i:s.v');
    }

    /** Has Action Scheduler, which both shops bring, fire the hook for a report that could not be stored. */
    public static function retryLater(string $hook, int $id): void
    {
        as_schedule_single_action(time() + self::RETRY_SECONDS, $hook, [$id], 'gatehouse');
    }

    /** False when the event could not be stored. A repeat counts as stored. */
    public static function add(string $kind, array $payload): bool
    {
        $json = (string) wp_json_encode($payload);
        $now = gmdate('Y-m-d H:i:s', Clock::now());
        $sql = 'INSERT INTO {inbox} (kind, dedupe_key, payload, due_at, created_at) VALUES (%s, %s, %s, %s, %s)
            ON DUPLICATE KEY UPDATE id = id';
        return Database::execute($sql, $kind, hash('sha256', $json), $json, $now, $now) !== null;
    }
}
