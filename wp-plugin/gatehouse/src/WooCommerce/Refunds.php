<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Requests\Outcome;
use WC_Order;
use WC_Order_Item_Product;
use WC_Order_Refund;

/** Refunds part of an order as WooCommerce's own screen does, through its gateway where that can refund. */
final class Refunds
{
    private const INSTRUCTION_KEY = '_gatehouse_refund';

    public static function make(array $instruction): array
    {
        ['order_id' => $id, 'amount' => $amount, 'currency' => $currency] = $instruction;
        $order = OrderReport::find($id);
        if ($order === null || strcasecmp($order->get_currency(), $currency) !== 0) {
            return Outcome::refused("WooCommerce has no order $id in $currency.");
        }
        $left = $order->get_remaining_refund_amount();
        if ((float) $amount > (float) $left) {
            return Outcome::refused("Only $left $currency of WooCommerce order $id is left to refund.");
        }

        $usesGateway = self::usesGateway($order);
        $made = null;
        $tag = static function (WC_Order_Refund $refund) use ($instruction, &$made): void {
            if ($made === null) {
                $refund->update_meta_data(self::INSTRUCTION_KEY, $instruction['id']);
                $made = $refund;
            }
        };
        add_action('woocommerce_create_refund', $tag, PHP_INT_MIN);
        $result = wc_create_refund([
            'order_id' => $id,
            'amount' => $amount,
            'reason' => $instruction['reason'],
            'line_items' => self::lineItems($order, $instruction),
            'refund_payment' => $usesGateway,
        ]);
        remove_action('woocommerce_create_refund', $tag, PHP_INT_MIN);

        if (!is_wp_error($result)) {
            return Outcome::refunded($result->get_id(), $usesGateway);
        }
        if ($made !== null && $made->get_refunded_payment()) {
            return Outcome::refunded(self::restore($order, $instruction), true);
        }
        $cause = $result->get_error_message();
        return $usesGateway ? Outcome::unconfirmed($cause) : Outcome::refused("WooCommerce did not refund it: $cause");
    }

    /** WooCommerce saves a refund before it asks the gateway, so the record alone proves nothing. */
    public static function find(array $instruction): ?array
    {
        $order = OrderReport::find($instruction['order_id']);
        foreach ($order ? $order->get_refunds() : [] as $refund) {
            $isComplete = $refund->get_refunded_payment() || !self::usesGateway($order);
            if ($isComplete && $refund->get_meta(self::INSTRUCTION_KEY) === $instruction['id']) {
                return Outcome::refunded($refund->get_id(), (bool) $refund->get_refunded_payment());
            }
        }
        return null;
    }

    private static function usesGateway(WC_Order $order): bool
    {
        $gateway = wc_get_payment_gateway_by_order($order);
        return $gateway && $gateway->supports('refunds');
    }

    /** A quote's lines that give one entitlement are refunded as one, from the first on. */
    private static function lineItems(WC_Order $order, array $instruction): array
    {
        $group = $instruction['line_group'] ?? null;
        $items = array_filter($order->get_items(), static fn ($item): bool => $group === null
            ? $item->get_id() === $instruction['line_id']
            : $item->get_meta(LinkCheckout::MARK_PREFIX . 'group') === $group);
        $amountLeft = (float) $instruction['amount'];
        $lines = [];
        foreach ($items as $id => $item) {
            $lines[$id] = self::lineItem($order, $item, $amountLeft, $id === array_key_last($items));
            $lines[$id]['qty'] = $instruction['completes_line']
                ? $item->get_quantity() + $order->get_qty_refunded_for_item($id)
                : 0;
            $amountLeft -= (float) $lines[$id]['refund_total'] + array_sum($lines[$id]['refund_tax']);
        }
        return $lines;
    }

    /** The amount is shared between the line's price and its taxes, as they were paid. */
    private static function lineItem(WC_Order $order, WC_Order_Item_Product $item, float $most, bool $takesAll): array
    {
        $id = $item->get_id();
        $taxesLeft = [];
        foreach ($item->get_taxes()['total'] as $rateId => $tax) {
            $taxesLeft[$rateId] = max(0, (float) $tax - (float) $order->get_tax_refunded_for_item($id, $rateId));
        }
        $left = (float) $item->get_total() - (float) $order->get_total_refunded_for_item($id) + array_sum($taxesLeft);
        $amount = max(0, $takesAll ? $most : min($most, $left));
        $share = $left > 0 ? min(1, $amount / $left) : 0;
        $decimals = wc_get_price_decimals();
        $taxes = array_map(static fn (float $tax): float => round($tax * $share, $decimals), $taxesLeft);
        return ['refund_total' => wc_format_decimal($amount - array_sum($taxes), $decimals), 'refund_tax' => $taxes];
    }

    /** When a hook throws after the gateway has paid, WooCommerce deletes its record of the refund. */
    private static function restore(WC_Order $order, array $instruction): int
    {
        $refund = new WC_Order_Refund();
        $refund->set_props([
            'parent_id' => $order->get_id(),
            'currency' => $order->get_currency(),
            'amount' => $instruction['amount'],
            'total' => "-{$instruction['amount']}",
            'reason' => $instruction['reason'],
            'refunded_payment' => true,
        ]);
        $refund->update_meta_data(self::INSTRUCTION_KEY, $instruction['id']);
        $refundId = $refund->save();
        wc_delete_shop_order_transients($order);
        do_action(OrderHooks::RETRY_HOOK, $order->get_id());
        return $refundId;
    }
}
