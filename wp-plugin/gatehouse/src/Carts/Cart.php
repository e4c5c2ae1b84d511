<?php

declare(strict_types=1);

namespace Gatehouse\Carts;

/** One of Gatehouse's own carts, with the properties and fee methods that code written for FluentCart's uses. */
final class Cart
{
    public const FEES_FILTER = 'fluent_cart/cart/fees';

    public int $id;
    public ?int $customer_id;
    public ?int $user_id;
    public string $email;
    public string $currency;
    public array $cart_data;
    public array $checkout_data;

    private array $described;
    private array $storedFees;
    private ?array $calculatedFees;

    /** @param array|null $calculatedFees Given once the calculation is over. Nothing can be stored then. */
    public function __construct(array $described, ?array $calculatedFees = null)
    {
        $this->described = $described;
        $this->storedFees = Fees::clean($described['stored_fees']);
        $this->calculatedFees = $calculatedFees;
        $this->id = $described['id'];
        $this->customer_id = $described['customer_id'];
        $this->user_id = $described['user_id'] ?? null;
        $this->email = $described['email'] ?? '';
        $this->currency = $described['currency'];
        $this->cart_data = array_map([Order::class, 'productItem'], $described['lines']);
        $this->checkout_data = $this->checkoutData();
    }

    /**
     * Runs the filter once. What it stores or removes is saved with the answer, so it calls no sidecar.
     *
     * @param array $fees The stored fees and those of the rules.
     */
    public static function filter(array $fees, array $described): array
    {
        $cart = new self($described);
        $before = Fees::byIdentity($cart->storedFees);
        $filtered = apply_filters(self::FEES_FILTER, $fees, [
            'cart' => $cart,
            'cart_items' => $cart->cart_data,
            'cart_subtotal' => $described['subtotal'],
            'shipping_total' => $described['shipping_total'],
            'customer_id' => $cart->customer_id,
            'payment_method' => $cart->checkout_data['payment_method'],
            'checkout_data' => $cart->checkout_data,
        ]);
        $after = Fees::byIdentity($cart->storedFees);
        $charged = Fees::byIdentity(Fees::clean(is_array($filtered) ? $filtered : $fees));
        foreach ($before + $after as $identity => $_) {
            if (!isset($after[$identity])) {
                unset($charged[$identity]);
            } elseif ($after[$identity] !== ($before[$identity] ?? null)) {
                $charged[$identity] = $after[$identity];
            }
        }
        return ['fees' => array_values($charged), 'stored' => $cart->storedFees];
    }

    /** Inside the filter it gives only the stored fees, and so never runs the filter again. */
    public function getFees(): array
    {
        return $this->calculatedFees ?? $this->storedFees;
    }

    public function getStoredFees(): array
    {
        return $this->storedFees;
    }

    public function getFeeTotal(): int
    {
        return array_sum(array_column($this->getFees(), 'amount'));
    }

    public function addFee(array $fee): bool
    {
        return Fees::clean([$fee]) !== [] && $this->store(Fees::clean([...$this->storedFees, $fee]));
    }

    public function removeFee(string $key, ?string $source = null): bool
    {
        $isOther = static fn (array $fee): bool =>
            $fee['key'] !== $key || ($source ?? $fee['source']) !== $fee['source'];
        $kept = array_filter($this->storedFees, $isOther);
        return count($kept) < count($this->storedFees) && $this->store($kept);
    }

    public function removeFeesBySource(string $source): void
    {
        $this->store(array_filter($this->storedFees, static fn (array $fee): bool => $fee['source'] !== $source));
    }

    /** Nothing is cached, so what was stored shows at once. */
    public function clearFeeCache(): void
    {
    }

    public function isLocked(): bool
    {
        return $this->described['is_locked'];
    }

    private function store(array $fees): bool
    {
        if ($this->calculatedFees !== null) {
            return false;
        }
        $this->storedFees = $this->checkout_data['fees'] = array_values($fees);
        return true;
    }

    private function checkoutData(): array
    {
        $form = ['billing_email' => $this->email];
        foreach (['country', 'state'] as $part) {
            $form["billing_$part"] = $form["shipping_$part"] = $this->described['address'][$part] ?? '';
        }
        return [
            'payment_method' => $this->described['payment_method'] ?? '',
            'form_data' => $form,
            'fees' => $this->storedFees,
            'renew_data' => ['is_renewal' => $this->described['is_renewal'] ? 'yes' : 'no'],
        ];
    }
}
