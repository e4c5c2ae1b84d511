<?php

declare(strict_types=1);

namespace Gatehouse\Deliveries;

use Gatehouse\Database;
use WP_Error;

/** The sidecar repeats a delivery until it hears back. A receipt, taken first, keeps the repeat from acting again. */
final class Receipts
{
    private const ABANDONED_AFTER_MINUTES = 10;

    /** @param callable(): ?WP_Error $act Returns an error only if it did nothing and may be tried again. */
    public static function once(string $id, callable $act): ?WP_Error
    {
        $sql = "INSERT IGNORE INTO {receipts} (id, state, created_at) VALUES (%s, 'started', UTC_TIMESTAMP(3))";
        if (Database::execute($sql, $id) !== 1) {
            return self::judgeRepeat($id);
        }
        ignore_user_abort(true);
        try {
            $failure = $act();
        } catch (\Throwable $thrown) {
            $failure = self::forAdminToRetry('A WordPress hook failed: ' . $thrown->getMessage());
        }
        if ($failure === null) {
            Database::execute("UPDATE {receipts} SET state = 'done' WHERE id = %s", $id);
        } else {
            self::release($id);
        }
        return $failure;
    }

    private static function judgeRepeat(string $id): ?WP_Error
    {
        $isOld = 'created_at < UTC_TIMESTAMP() - INTERVAL ' . self::ABANDONED_AFTER_MINUTES . ' MINUTE';
        $sql = "SELECT IF(state = 'started' AND $isOld, 'abandoned', state) FROM {receipts} WHERE id = %s";
        $state = Database::column($sql, $id)[0] ?? null;
        if ($state === 'done') {
            return null;
        }
        if ($state === 'abandoned') {
            self::release($id);
            return self::forAdminToRetry('WordPress stopped halfway through this delivery.');
        }
        return new WP_Error('gatehouse_busy', 'an earlier attempt has not finished', ['status' => 409]);
    }

    private static function release(string $id): void
    {
        Database::execute('DELETE FROM {receipts} WHERE id = %s', $id);
    }

    /** It may have partly happened, so the sidecar parks it and leaves the decision to a person. */
    private static function forAdminToRetry(string $message): WP_Error
    {
        return new WP_Error('gatehouse_final', $message, ['status' => 422]);
    }
}
