<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\App\Models\Subscription;
use FluentCart\App\Services\Payments\PaymentHelper;
use Gatehouse\Clock;

/** A subscription under FluentCart's names, cut down to what the sidecar reads. */
final class SubscriptionPayload
{
    public static function from(Subscription $subscription): array
    {
        $expiredAt = $subscription->getMeta('validity_expired_at');
        $testTime = $expiredAt ? Clock::testTime() : null;
        return [
            'id' => (int) $subscription->id,
            'parent_order_id' => (int) $subscription->parent_order_id,
            'status' => $subscription->status,
            'billing_interval' => $subscription->billing_interval,
            'interval_days' => max(1, PaymentHelper::getIntervalDays($subscription->billing_interval)),
            'recurring_total' => (int) $subscription->recurring_total,
            'bill_count' => (int) $subscription->bill_count,
            'trial_days' => (int) $subscription->trial_days,
            'is_trial_days_simulated' => ($subscription->config['is_trial_days_simulated'] ?? '') === 'yes',
            'next_billing_date' => (string) $subscription->next_billing_date,
            'validity_expired_at' => $testTime === null ? $expiredAt : gmdate('Y-m-d H:i:s', $testTime),
        ];
    }
}
