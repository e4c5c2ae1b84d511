<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** Puts a price's terms into sentences: what is charged, and when. */
final class Terms
{
    public static function describe(array $terms): string
    {
        ['amount' => $amount, 'interval' => $interval] = $terms;
        if ($terms['is_free']) {
            return '<p class="price">' . esc_html__('Free', 'gatehouse') . '</p>';
        }
        $sentences = $interval === null
            ? [__('You pay once, today.', 'gatehouse')]
            : [self::start($terms['trial']), self::discount($terms), self::end($terms)];
        $price = $interval === null ? $amount : self::recurring($amount, $interval);
        return self::list($price, [...$sentences, self::tax($terms)]);
    }

    /** @param array<?string> $sentences */
    public static function list(string $price, array $sentences): string
    {
        $items = implode('</li><li>', array_map('esc_html', array_filter($sentences)));
        return '<p class="price">' . esc_html($price) . "</p><ul><li>$items</li></ul>";
    }

    public static function recurring(string $amount, array $interval): string
    {
        ['unit' => $unit, 'value' => $count] = $interval;
        // In many languages the singular also serves 21 and 31, so it cannot leave the number out.
        $text = $count === 1 ? [
            /* translators: %s: an amount of money */
            'day' => __('%s a day', 'gatehouse'),
            'week' => __('%s a week', 'gatehouse'),
            'month' => __('%s a month', 'gatehouse'),
            'year' => __('%s a year', 'gatehouse'),
        ] : [
            /* translators: 1: an amount of money, 2: a number */
            'day' => _n('%1$s every %2$d day', '%1$s every %2$d days', $count, 'gatehouse'),
            'week' => _n('%1$s every %2$d week', '%1$s every %2$d weeks', $count, 'gatehouse'),
            'month' => _n('%1$s every %2$d month', '%1$s every %2$d months', $count, 'gatehouse'),
            'year' => _n('%1$s every %2$d year', '%1$s every %2$d years', $count, 'gatehouse'),
        ];
        return sprintf($text[$unit], $amount, $count);
    }

    public static function freeDays(array $trial): string
    {
        /* translators: %d: a number of days */
        $text = _n('It is free for %d day.', 'It is free for %d days.', $trial['days'], 'gatehouse');
        return sprintf($text, $trial['days']);
    }

    private static function start(?array $trial): string
    {
        if ($trial === null) {
            return __('The first payment is today. Your card is saved, and later ones are charged to it.', 'gatehouse');
        }
        if (!$trial['converts']) {
            $then = __('Then the trial ends by itself, and nothing is charged.', 'gatehouse');
        } elseif ($trial['needs_card']) {
            $then = __('Your card is saved today, and charged when the trial ends unless you cancel.', 'gatehouse');
        } else {
            $then = __('No card is needed today. When the trial ends, we email you a link to pay.', 'gatehouse');
        }
        return self::freeDays($trial) . " $then";
    }

    public static function discount(array $terms): ?string
    {
        if ($terms['discount_phase'] === null) {
            return null;
        }
        ['amount' => $amount, 'intervals' => $count] = $terms['discount_phase'];
        $count = min($count, $terms['cycles'] ?? $count);
        /* translators: 1: an amount of money, 2: a number */
        $text = $count === 1
            ? __('The first payment is only %1$s.', 'gatehouse')
            : _n('The first %2$d payment is only %1$s.', 'The first %2$d payments are only %1$s.', $count, 'gatehouse');
        return sprintf($text, $amount, $count);
    }

    public static function end(array $terms): ?string
    {
        if (!($terms['trial']['converts'] ?? true)) {
            return null;
        }
        $count = $terms['cycles'];
        /* translators: %d: a number */
        return $count === null
            ? __('It renews until you cancel.', 'gatehouse')
            : sprintf(_n('It ends after %d payment.', 'It ends after %d payments.', $count, 'gatehouse'), $count);
    }

    public static function tax(array $terms): ?string
    {
        $rates = array_map(static fn (array $rate): string => "$rate[name] $rate[percent]%", $terms['tax_rates']);
        $texts = $rates === [] ? [
            'added' => __('Tax is added if it applies where you live.', 'gatehouse'),
            'included' => __('Any tax is included.', 'gatehouse'),
        ] : [
            /* translators: %s: taxes, like "VAT 23%" */
            'added' => sprintf(__('Tax is added: %s.', 'gatehouse'), implode(', ', $rates)),
            'included' => sprintf(__('Tax is included: %s.', 'gatehouse'), implode(', ', $rates)),
        ];
        return $texts[$terms['tax']] ?? null;
    }
}
