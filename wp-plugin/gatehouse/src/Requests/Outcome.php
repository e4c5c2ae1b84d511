<?php

declare(strict_types=1);

namespace Gatehouse\Requests;

/** A store's last word on an instruction. */
final class Outcome
{
    public static function done(): array
    {
        return ['outcome' => 'done'];
    }

    public static function refunded(int $refundId, bool $movedMoney): array
    {
        return self::done() + ['refund_id' => $refundId, 'moved_money' => $movedMoney];
    }

    public static function refused(string $reason): array
    {
        return ['outcome' => 'refused', 'reason' => wp_strip_all_tags($reason)];
    }

    /** A gateway's error can be a timeout, after which the money has moved all the same. */
    public static function unconfirmed(string $cause): array
    {
        $advice = 'Look at the payment in the gateway before you refund it again.';
        return self::refused('The refund was not confirmed: ' . rtrim($cause, '. ') . ". $advice");
    }
}
