<?php

declare(strict_types=1);

namespace Gatehouse\Carts;

/** One of Gatehouse's own orders, as code written for FluentCart's reads its fees. */
final class Order
{
    public int $id;
    public string $ref;
    public string $currency;
    public int $subtotal;
    public int $fee_total;
    public int $total_amount;

    private array $lines;
    private array $fees;

    public function __construct(array $order)
    {
        foreach (['id', 'ref', 'currency', 'subtotal', 'fee_total', 'total_amount', 'lines', 'fees'] as $name) {
            $this->$name = $order[$name];
        }
    }

    public static function productItem(array $line): array
    {
        return [
            'id' => $line['id'] ?? null,
            'post_id' => $line['product_id'],
            'object_id' => $line['variation_id'],
            'title' => $line['title'],
            'quantity' => +$line['quantity'],
            'unit_price' => (int) round($line['subtotal'] / $line['quantity']),
            'subtotal' => $line['subtotal'],
            'line_total' => $line['total'] - $line['tax'],
            'tax_amount' => $line['tax'],
            'payment_type' => 'onetime',
        ];
    }

    /** @return object[] */
    public function getProductItems(): array
    {
        return array_map(static fn (array $line): object => (object) self::productItem($line), $this->lines);
    }

    /** @return object Its `get()` gives the items, as a query's would. */
    public function feeItems(): object
    {
        return new class (array_map([self::class, 'feeItem'], $this->fees)) {
            private array $items;

            public function __construct(array $items)
            {
                $this->items = $items;
            }

            public function get(): array
            {
                return $this->items;
            }
        };
    }

    public function getAppliedFees(): array
    {
        $shown = array_flip(['key', 'label', 'amount', 'source']);
        return array_map(
            static fn (array $fee): array => array_intersect_key($fee, $shown) + ['item_id' => $fee['id']],
            $this->fees
        );
    }

    private static function feeItem(array $fee): object
    {
        $info = ['fee_key' => $fee['key']] + array_intersect_key($fee, array_flip(['source', 'taxable', 'meta']));
        return (object) (array_fill_keys(['unit_price', 'subtotal', 'line_total'], $fee['amount']) + [
            'id' => $fee['id'],
            'post_id' => 0,
            'object_id' => 0,
            'title' => $fee['label'],
            'quantity' => 1,
            'tax_amount' => $fee['tax'],
            'payment_type' => 'fee',
            'other_info' => $info,
        ]);
    }
}
