<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use WC_Order;

/** Keeps the tax of a quote's order, which belongs to none of the shop's rates, from being hidden or worked out anew. */
final class QuoteTax
{
    private const TAXED_ITEMS = ['line_item', 'fee', 'shipping'];

    /** @var array<int, array> By order, as it was before the change that is under way. */
    private array $before = [];

    public function register(): void
    {
        add_filter('woocommerce_get_order_item_totals', [self::class, 'show'], 10, 2);

        // Paying through the Store API recalculates an order with the shop's own rates. An admin may; a buyer not.
        add_action('woocommerce_order_before_calculate_totals', function ($withTaxes, $order): void {
            if ($withTaxes && !is_admin()) {
                $this->remember($order);
            }
        }, 10, 2);
        add_action('woocommerce_order_after_calculate_totals', function ($withTaxes, $order): void {
            if ($withTaxes && !is_admin()) {
                $this->restore($order, true);
            }
        }, 10, 2);

        // While the shop has taxes off, the order's screen has no fields for them, and saving it would empty them.
        add_action('woocommerce_before_save_order_items', fn ($id) => $this->remember(wc_get_order($id)));
        add_action('woocommerce_saved_order_items', fn ($id) => $this->restore(wc_get_order($id), !wc_tax_enabled()));
    }

    /**
     * A shop that has taxes switched off hides them, and the rows would not add up.
     *
     * @param mixed $rows
     * @param mixed $order
     * @return mixed
     */
    public static function show($rows, $order)
    {
        if (!is_array($rows) || !self::isQuoted($order) || wc_tax_enabled() || !isset($rows['order_total'])) {
            return $rows;
        }
        $taxRows = [];
        foreach ($order->get_tax_totals() as $code => $tax) {
            $taxRows[sanitize_title($code)] = ['label' => esc_html("$tax->label:"), 'value' => $tax->formatted_amount];
        }
        $place = (int) array_search('order_total', array_keys($rows), true);
        return array_slice($rows, 0, $place) + $taxRows + $rows;
    }

    /** @param mixed $order */
    private function remember($order): void
    {
        if (self::isQuoted($order)) {
            $taxes = array_map(static fn ($item): array => $item->get_taxes(), $order->get_items(self::TAXED_ITEMS));
            $own = array_filter($order->get_taxes(), static fn ($tax): bool => $tax->get_rate_id() === 0);
            $this->before[$order->get_id()] = [$taxes, $own === [] ? '' : current($own)->get_label()];
        }
    }

    /** @param mixed $order */
    private function restore($order, bool $withAmounts): void
    {
        if (!self::isQuoted($order) || !isset($this->before[$order->get_id()])) {
            return;
        }
        [$taxes, $label] = $this->before[$order->get_id()];
        unset($this->before[$order->get_id()]);
        foreach ($withAmounts ? $order->get_items(self::TAXED_ITEMS) : [] as $id => $item) {
            $item->set_taxes($taxes[$id] ?? $item->get_taxes());
        }
        $order->update_taxes();
        foreach ($order->get_taxes() as $tax) {
            if ($tax->get_rate_id() === 0) {
                $tax->set_props(['label' => $label, 'rate_code' => QuoteOrderBuilder::TAX_CODE]);
            }
        }
        $order->calculate_totals(false);
    }

    /** @param mixed $order */
    private static function isQuoted($order): bool
    {
        return $order instanceof WC_Order && $order->get_meta(QuoteOrders::MARK) !== '';
    }
}
