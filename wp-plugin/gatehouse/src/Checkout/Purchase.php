<?php

declare(strict_types=1);

namespace Gatehouse\Checkout;

/** A renewal or an upgrade on its way through a shop's cart. */
final class Purchase
{
    public const RENEWAL = 'renewal';
    /** A renewal into another variation. */
    public const SWITCH = 'switch';
    public const UPGRADE = 'upgrade';

    public string $kind;
    /** The licence's key, or the token of an entitlement's link. */
    public string $key;
    public bool $hasToken = false;
    /** The entitlement's code, which marks the order's line. The key itself stays out of orders. */
    public string $code;
    public int $productId;
    /** The variation that is held now. */
    public int $heldId;
    /** The variation that is bought. */
    public int $variationId;
    public int $quantity;
    /** What was first paid, when the renewal is to cost the same. */
    public ?array $price = null;

    public static function fromOffer(string $kind, string $key, array $offer, int $variationId): self
    {
        return self::fromArray([
            'kind' => $kind,
            'key' => $key,
            'code' => $offer['entitlement_code'],
            'productId' => $offer['product_id'],
            'heldId' => $offer['variation_id'],
            'variationId' => $variationId,
            'quantity' => $offer['quantity'],
        ]);
    }

    public static function fromToken(string $token, array $offer, int $variationId): self
    {
        $kind = $variationId === $offer['variation_id'] ? self::RENEWAL : self::SWITCH;
        $purchase = self::fromOffer($kind, $token, $offer, $variationId);
        $purchase->hasToken = true;
        $purchase->price = $offer['price'];
        return $purchase;
    }

    /** Carts store a purchase as an array of its properties. */
    public static function fromArray(array $properties): self
    {
        $purchase = new self();
        foreach ($properties as $name => $value) {
            $purchase->$name = $value;
        }
        return $purchase;
    }

    public function isUpgrade(): bool
    {
        return $this->kind === self::UPGRADE;
    }

    public function label(): string
    {
        return $this->hasToken ? __('Renewal', 'gatehouse') : __('Licence', 'gatehouse');
    }

    public function describe(): string
    {
        if ($this->hasToken) {
            /* translators: %s: a code like PLG-2026040001 */
            return sprintf(__('Renewal of %s', 'gatehouse'), $this->code);
        }
        return $this->isUpgrade()
            ? __('Upgrade of your existing key', 'gatehouse')
            : __('Renewal of your existing key', 'gatehouse');
    }
}
