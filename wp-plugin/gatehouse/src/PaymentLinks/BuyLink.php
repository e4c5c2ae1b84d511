<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

use Gatehouse\Sidecar\Client;

/** Serves a price's checkout link. Only a POST begins a purchase. */
final class BuyLink
{
    public static function register(Client $client): void
    {
        Link::register($client, 'buy', static function (Link $link): void {
            isset($_GET['checkout']) ? self::showResult($link) : self::sell($link);
        });
    }

    private static function sell(Link $link): void
    {
        $offer = $link->read('offer', ['token' => $link->token(), 'locale' => get_locale()]);
        $form = new BuyForm($link, $offer);
        $form->show(Form::isSent() ? $form->doubt() ?? $link->start($form->purchase(), $form->submission()) : null);
    }

    private static function showResult(Link $link): void
    {
        $checkout = ['checkout' => Link::tokenIn('checkout')];
        $outcome = $link->read('result', $checkout);
        Unpaid::showUnlessPaid($outcome, $link, $checkout);

        if ($outcome['charged'] !== null) {
            /* translators: %s: an amount of money */
            $text = sprintf(__('We have received your payment of %s.', 'gatehouse'), $outcome['charged']);
        } elseif ($outcome['trial_ends_at'] !== null) {
            $end = wp_date(get_option('date_format'), strtotime($outcome['trial_ends_at']));
            /* translators: %s: a date */
            $text = sprintf(__('Your trial has begun, and lasts until %s.', 'gatehouse'), $end);
        } else {
            $text = __('Your order is complete. There was nothing to pay today.', 'gatehouse');
        }
        $next = __('Any receipt or licence key is on its way to you by email.', 'gatehouse');
        Page::show(200, __('Thank you', 'gatehouse'), Page::paragraph($text) . Page::paragraph($next));
    }
}
