<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Inbox;
use Gatehouse\Requests\Outcome;
use Gatehouse\Requests\Store;

final class Agent implements Store
{
    public function isActive(): bool
    {
        return function_exists('wc_get_order');
    }

    public function report(string $type, int $id): ?array
    {
        $reporters = [
            'order' => [OrderReport::class, 'of'],
            'subscription' => [SubscriptionPayload::class, 'withBill'],
            'product' => [ProductPayload::class, 'of'],
        ];
        $payload = $reporters[$type]($id);
        return $payload === null ? null : $payload + ['date_modified_gmt' => Inbox::timestamp()];
    }

    public function refund(array $instruction): array
    {
        return Refunds::make($instruction);
    }

    public function findRefund(array $instruction): ?array
    {
        return Refunds::find($instruction);
    }

    public function endSubscription(int $id, string $when): array
    {
        $subscription = SubscriptionPayload::find($id);
        if ($subscription === null) {
            return Outcome::refused("WooCommerce Subscriptions is not active, or has no subscription $id.");
        }
        $status = self::statusFor($subscription, $when);
        if ($status === null) {
            return Outcome::done();
        }
        if (!$subscription->can_be_updated_to($status)) {
            $current = $subscription->get_status();
            return Outcome::refused("WooCommerce cannot move subscription $id from $current to $status.");
        }
        $subscription->update_status($status, 'Changed by Gatehouse.');
        return Outcome::done();
    }

    /** Nothing when it is as asked already. One that is on hold is not made active, since that would give time away. */
    private static function statusFor(\WC_Subscription $subscription, string $when): ?string
    {
        $isEnding = $subscription->has_status('pending-cancel');
        $hasEnded = $subscription->has_status(['cancelled', 'expired', 'switched', 'trash']);
        if ($when === 'never') {
            return $isEnding || $hasEnded ? 'active' : null;
        }
        if ($hasEnded || ($isEnding && $when === 'period_end')) {
            return null;
        }
        return $when === 'period_end' && $subscription->can_be_updated_to('pending-cancel')
            ? 'pending-cancel'
            : 'cancelled';
    }
}
