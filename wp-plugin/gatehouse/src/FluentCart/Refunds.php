<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\App\App;
use FluentCart\App\Models\Order;
use FluentCart\App\Models\OrderTransaction;
use FluentCart\App\Services\Payments\PaymentHelper;
use FluentCart\App\Services\Payments\Refund;
use Gatehouse\Requests\Outcome;
use RuntimeException;

/**
 * Refunds part of an order through FluentCart's own service. That would count a refund which the gateway has declined,
 * so the gateway is asked from the filter that comes just before, where a failure can still stop the rest.
 */
final class Refunds
{
    private const FILTER = 'fluent_cart/order_refund_manually';

    public static function make(array $instruction): array
    {
        ['order_id' => $id, 'amount' => $amount, 'currency' => $currency] = $instruction;
        $order = Order::query()->find($id);
        if ($order === null || strcasecmp($order->currency, $currency) !== 0) {
            return Outcome::refused("FluentCart has no order $id in $currency.");
        }
        // FluentCart counts in hundredths, whatever the currency.
        $cents = (int) round((float) $amount * 100);
        $covers = static fn (OrderTransaction $charge): bool => $charge->getMaxRefundableAmount() >= $cents;
        $charge = current(array_filter(OrderPayload::charges($order), $covers));
        if (!$charge) {
            return Outcome::refused("No payment of FluentCart order $id has $amount $currency left to refund.");
        }

        $items = $order->order_items->filter(static fn ($item): bool => in_array(
            $instruction['line_id'],
            [(int) $item->id, (int) ($item->line_meta['parent_item_id'] ?? 0)],
            true
        ));
        $arguments = ['reason' => $instruction['reason'], 'item_ids' => $items->pluck('id')->all()];
        $pay = static fn ($manual): array => self::pay($charge, $cents, $arguments, $instruction['id'], $manual);
        add_filter(self::FILTER, $pay, PHP_INT_MAX);
        try {
            $result = (new Refund())->processRefund($charge, $cents, $arguments);
        } finally {
            remove_filter(self::FILTER, $pay, PHP_INT_MAX);
        }
        return is_wp_error($result)
            ? Outcome::refused('FluentCart did not refund it: ' . $result->get_error_message())
            : self::find($instruction);
    }

    public static function find(array $instruction): ?array
    {
        foreach (self::refundsOf($instruction['order_id']) as $refund) {
            if (($refund->meta['gatehouse_refund'] ?? null) === $instruction['id']) {
                return Outcome::refunded((int) $refund->id, $refund->meta['gatehouse_moved_money']);
            }
        }
        return null;
    }

    /** @return OrderTransaction[] Newest first. */
    private static function refundsOf(int $orderId): array
    {
        $refunds = OrderTransaction::query()->where('order_id', $orderId)->where('transaction_type', 'refund');
        return $refunds->orderBy('id', 'DESC')->get()->all();
    }

    /** @param mixed $manual What other code has answered to the filter. */
    private static function pay(OrderTransaction $charge, int $cents, array $arguments, string $id, $manual): array
    {
        [$refund] = self::refundsOf((int) $charge->order_id);
        $gateway = App::gateway($charge->payment_method);
        $isManual = is_array($manual) && ($manual['status'] ?? '') === 'yes';
        $usesGateway = !$isManual && $gateway && $gateway->has('refund');
        $result = $usesGateway ? $gateway->processRefund($charge, $cents, $arguments) : null;

        // Offline payment claims to refund, and has no code for it.
        if (is_wp_error($result) && $result->get_error_code() !== 'not_implemented') {
            $refund->delete();
            PaymentHelper::updateTransactionRefundedTotal($charge, -$cents);
            throw new RuntimeException($result->get_error_message());
        }
        $movedMoney = $usesGateway && !is_wp_error($result);
        $refund->meta = ['gatehouse_refund' => $id, 'gatehouse_moved_money' => $movedMoney] + $refund->meta;
        if ($movedMoney && is_scalar($result)) {
            $refund->vendor_charge_id = (string) $result;
        }
        $refund->save();
        return ['status' => 'yes', 'source' => 'gatehouse'];
    }
}
