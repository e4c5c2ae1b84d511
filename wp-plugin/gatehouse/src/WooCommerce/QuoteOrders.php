<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Requests\Answers;
use RuntimeException;
use Throwable;
use WC_Order;
use WP_Error;

/** Makes the one order of an accepted quote. */
final class QuoteOrders
{
    public const MARK = '_gatehouse_quote';

    /** @return array|WP_Error */
    public static function place(array $instruction)
    {
        if (!function_exists('wc_get_order')) {
            return new WP_Error('gatehouse_no_store', 'woocommerce is not active', ['status' => 503]);
        }
        ignore_user_abort(true);
        try {
            $order = wc_get_order(self::makeOnce($instruction));
        } catch (Throwable $thrown) {
            return new WP_Error('gatehouse_no_order', $thrown->getMessage(), ['status' => 500]);
        }
        if (!$order instanceof WC_Order) {
            return new WP_Error('gatehouse_busy', 'the order is being made, or was deleted', ['status' => 409]);
        }
        if ((float) $instruction['total'] === 0.0 && $order->has_status('pending')) {
            $order->payment_complete();
        }
        return ['order_id' => $order->get_id(), 'pay_url' => $order->get_checkout_payment_url()];
    }

    /** The claim commits with the order. A second request waits for it, and one that dies leaves neither. */
    private static function makeOnce(array $instruction): int
    {
        global $wpdb;
        $receipt = "quote:{$instruction['token']}";
        $wpdb->query('START TRANSACTION');
        try {
            if (Answers::claim($receipt)) {
                Answers::keep($receipt, ['order_id' => self::saveWhole(QuoteOrderBuilder::build($instruction))]);
            }
        } catch (Throwable $thrown) {
            $wpdb->query('ROLLBACK');
            throw $thrown;
        }
        $wpdb->query('COMMIT');
        return Answers::find($receipt)['order_id'] ?? 0;
    }

    /** WooCommerce only logs what fails during a save, and leaves the rest unsaved. */
    private static function saveWhole(WC_Order $order): int
    {
        $items = $order->get_items(['line_item', 'fee', 'shipping', 'tax']);
        $id = $order->save();
        if ($id === 0 || array_filter($items, static fn ($item): bool => $item->get_id() === 0) !== []) {
            throw new RuntimeException('WooCommerce did not save the whole order; its log has the cause');
        }
        return $id;
    }
}
