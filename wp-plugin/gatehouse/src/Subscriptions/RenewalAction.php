<?php

declare(strict_types=1);

namespace Gatehouse\Subscriptions;

use Gatehouse\Inbox;

/** FCHub's action, both ways: it announces a renewal on Przelewy24, and site code fires it to ask for one. */
final class RenewalAction
{
    private const HOOK = 'fchub_p24_process_renewal';

    /** The subscription whose renewal is being announced, which must not be taken for a request. */
    private static ?string $announced = null;

    public static function register(): void
    {
        add_action(self::HOOK, [self::class, 'request']);
    }

    public static function announce(array $invoice): void
    {
        if (($invoice['gateway'] ?? '') !== 'przelewy24' || ($invoice['reason'] ?? '') !== 'renewal') {
            return;
        }
        // Not a bare number, for which FCHub's own plugin would charge FluentCart's subscription of that id.
        self::$announced = $invoice['subscription'];
        try {
            do_action(self::HOOK, $invoice['subscription']);
        } finally {
            self::$announced = null;
        }
    }

    /** @param mixed $subscription Like `sub_12`, or 12 unless such numbers are FCHub's. */
    public static function request($subscription = null): void
    {
        $pattern = defined('FCHUB_P24_VERSION') ? '/^sub_([1-9]\d{0,14})$/D' : '/^(?:sub_)?([1-9]\d{0,14})$/D';
        $isId = (is_int($subscription) || is_string($subscription)) && preg_match($pattern, "$subscription", $match);
        if (!$isId || "sub_$match[1]" === self::$announced) {
            return;
        }
        // The inbox drops a payload that it has seen.
        if (!Inbox::add('subscription.process', ['id' => "sub_$match[1]", 'asked_at' => Inbox::timestamp()])) {
            error_log("Gatehouse could not store the request to process sub_$match[1].");
        }
    }
}
