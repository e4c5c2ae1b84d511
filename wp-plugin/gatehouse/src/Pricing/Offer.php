<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

use Gatehouse\PaymentLinks\Terms;

/** One way to buy a plan. */
final class Offer
{
    public string $url;

    /** Safe HTML. */
    public string $cost;

    /** What tells a shop's variations apart. */
    public string $name = '';

    /** @var string[] Text: what only a new subscriber gets, and the other terms. */
    public array $perks = [];
    public array $notes = [];
    public bool $hasTrial = false;

    /** These three are set for our own prices. */
    public ?string $price = null;
    public ?string $currency = null;
    public bool $isRecurring = false;

    public function __construct(string $url, string $cost)
    {
        $this->url = $url;
        $this->cost = $cost;
    }

    public static function ofPrice(array $price): self
    {
        ['trial' => $trial, 'interval' => $interval] = $terms = $price['terms'];
        $offer = new self(add_query_arg('gatehouse-buy', $price['token'], home_url('/')), self::costOf($terms));
        [$offer->price, $offer->currency, $offer->isRecurring] = [$price['id'], $price['currency'], $interval !== null];
        if (!$terms['is_free']) {
            $offer->hasTrial = $trial !== null;
            $offer->perks = array_filter([$trial ? Terms::freeDays($trial) : null, Terms::discount($terms)]);
            $offer->notes = array_filter([$terms['cycles'] ? Terms::end($terms) : null, Terms::tax($terms)]);
        }
        return $offer;
    }

    private static function costOf(array $terms): string
    {
        if ($terms['is_free']) {
            return '<strong>' . esc_html__('Free', 'gatehouse') . '</strong>';
        }
        /* translators: %s: an amount of money */
        $words = $terms['interval'] ? Terms::recurring('%s', $terms['interval']) : __('%s once', 'gatehouse');
        $amount = '<strong>' . esc_html($terms['amount']) . '</strong>';
        return str_replace(['%s', '%1$s'], $amount, esc_html($words));
    }
}
