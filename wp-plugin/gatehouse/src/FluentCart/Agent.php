<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\App\Models\Order;
use FluentCart\App\Models\Subscription;
use Gatehouse\Inbox;
use Gatehouse\Requests\Outcome;
use Gatehouse\Requests\Store;
use WP_Error;

final class Agent implements Store
{
    private const ENDED = ['canceled', 'completed'];

    public function isActive(): bool
    {
        return class_exists(Order::class);
    }

    public function report(string $type, int $id): ?array
    {
        $record = ($type === 'order' ? Order::query() : Subscription::query())->find($id);
        if ($record === null) {
            return null;
        }
        $report = $record instanceof Order
            ? OrderPayload::report($record, null)
            : ['subscription' => SubscriptionPayload::from($record)];
        return $report + ['seen_at' => Inbox::timestamp()];
    }

    public function refund(array $instruction): array
    {
        return Refunds::make($instruction);
    }

    public function findRefund(array $instruction): ?array
    {
        return Refunds::find($instruction);
    }

    /**
     * FluentCart cancels at the gateway at once either way, and keeps the paid time unless told not to.
     *
     * @return array|WP_Error
     */
    public function endSubscription(int $id, string $when)
    {
        $subscription = Subscription::query()->find($id);
        if ($subscription === null) {
            return Outcome::refused("FluentCart has no subscription $id.");
        }
        if (in_array($subscription->status, self::ENDED, true)) {
            return $when === 'never'
                ? Outcome::refused("FluentCart cannot resume subscription $id. The customer has to reactivate it.")
                : Outcome::done();
        }
        if ($when === 'never') {
            return Outcome::done();
        }
        $result = $subscription->cancelRemoteSubscription([
            'reason' => 'Cancelled in Gatehouse',
            'effective_from' => $when === 'now' ? 'immediately' : '',
        ]);
        $failure = is_wp_error($result) ? $result : $result['vendor_result'];
        return is_wp_error($failure) ? self::judgeFailure($subscription, $failure) : Outcome::done();
    }

    /** @return array|WP_Error */
    private static function judgeFailure(Subscription $subscription, WP_Error $failure)
    {
        $cause = $failure->get_error_message();
        if ($failure->get_error_code() === 'http_request_failed') {
            return new WP_Error('gatehouse_gateway_unreachable', $cause, ['status' => 502]);
        }
        // Without a gateway's subscription there is nothing that could go on charging.
        return $subscription->status === 'canceled' && !$subscription->vendor_subscription_id
            ? Outcome::done()
            : Outcome::refused("Subscription $subscription->id was not cancelled at its gateway: $cause");
    }
}
