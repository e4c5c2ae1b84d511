<?php

declare(strict_types=1);

namespace Gatehouse\Requests;

use Gatehouse\Database;

/** The outcomes of instructions, kept with the receipts so that a repeat gets the first answer. */
final class Answers
{
    private const ABANDONED_AFTER_MINUTES = 10;

    /** True for the one request that may carry out the instruction. A claim is never given back. */
    public static function claim(string $id): bool
    {
        $sql = "INSERT IGNORE INTO {receipts} (id, state, created_at) VALUES (%s, 'started', UTC_TIMESTAMP(3))";
        return Database::execute($sql, $id) === 1;
    }

    public static function keep(string $id, array $outcome): array
    {
        $sql = "INSERT INTO {receipts} (id, state, answer, created_at) VALUES (%s, 'done', %s, UTC_TIMESTAMP(3))
            ON DUPLICATE KEY UPDATE state = 'done', answer = VALUES(answer)";
        Database::execute($sql, $id, (string) wp_json_encode($outcome));
        return $outcome;
    }

    public static function find(string $id): ?array
    {
        return json_decode(Database::column('SELECT answer FROM {receipts} WHERE id = %s', $id)[0] ?? 'null', true);
    }

    public static function isAbandoned(string $id): bool
    {
        $isOld = 'created_at < UTC_TIMESTAMP() - INTERVAL ' . self::ABANDONED_AFTER_MINUTES . ' MINUTE';
        return Database::column("SELECT id FROM {receipts} WHERE id = %s AND $isOld", $id) !== [];
    }
}
