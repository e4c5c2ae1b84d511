<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Inbox;
use WC_Subscription;

/** Reports a subscription of WooCommerce Subscriptions whenever its status, dates or items change. */
final class SubscriptionHooks
{
    private const EDIT_HOOKS = [
        'after_subscription_object_save',
        'subscription_date_updated',
        'subscription_date_deleted',
    ];

    private const RETRY_HOOK = 'gatehouse_report_subscription';

    /** @var array<int, array> What this request last said of each subscription. */
    private array $reported = [];
    /** @var array<int, int> */
    private array $editedIds = [];

    public function register(): void
    {
        add_action(
            'woocommerce_subscription_status_updated',
            fn (WC_Subscription $changed) => $this->send($changed->get_id(), SubscriptionPayload::from($changed)),
            PHP_INT_MIN
        );
        $reportWithBill = fn (int $id) => $this->send($id, SubscriptionPayload::withBill($id));
        // Last, after the retry rules have been applied.
        add_action(
            'woocommerce_subscription_renewal_payment_failed',
            static fn (WC_Subscription $unpaid) => $reportWithBill($unpaid->get_id()),
            PHP_INT_MAX
        );
        add_action(self::RETRY_HOOK, $reportWithBill);

        // An edit is saved in several steps, some inside a transaction that may be rolled back.
        foreach (self::EDIT_HOOKS as $hook) {
            add_action("woocommerce_$hook", [$this, 'noteEdit']);
        }
        add_action('shutdown', [$this, 'reportEdits']);
    }

    public function noteEdit(WC_Subscription $subscription): void
    {
        $this->editedIds[$subscription->get_id()] = $subscription->get_id();
    }

    public function reportEdits(): void
    {
        foreach ($this->editedIds as $id) {
            $subscription = SubscriptionPayload::find($id);
            if ($subscription !== null && !$subscription->has_status(['auto-draft', 'draft', 'pending'])) {
                $this->send($id, SubscriptionPayload::from($subscription));
            }
        }
    }

    private function send(int $id, ?array $payload): void
    {
        if ($payload === null || $payload === ($this->reported[$id] ?? null)) {
            return;
        }
        $this->reported[$id] = $payload;
        if (!Inbox::add('woocommerce.subscription', $payload + ['date_modified_gmt' => Inbox::timestamp()])) {
            Inbox::retryLater(self::RETRY_HOOK, $id);
        }
    }
}
