<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

use Gatehouse\Rest\EmailProof;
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
        $user = self::user();
        $question = ['token' => $link->token(), 'locale' => get_locale()] + ($user ? ['user' => $user] : []);
        $offer = $link->read('offer', $question);
        if ($offer['is_change'] ?? false) {
            $change = new PlanChange($link, $user);
            $change->show($offer['terms'], PlanChange::isConfirmation() ? $change->confirm() : null);
        }
        $form = new BuyForm($link, $offer);
        $form->show(Form::isSent() ? $form->doubt() ?? $link->start($form->purchase(), $form->submission()) : null);
    }

    private static function user(): ?array
    {
        $user = wp_get_current_user();
        $proven = $user->exists() && EmailProof::isProven($user) ? ['email' => $user->user_email] : [];
        return $user->exists() ? ['id' => $user->ID] + $proven : null;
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
            $end = Page::date($outcome['trial_ends_at']);
            /* translators: %s: a date */
            $text = sprintf(__('Your trial has begun, and lasts until %s.', 'gatehouse'), $end);
        } else {
            $text = __('Your order is complete. There was nothing to pay today.', 'gatehouse');
        }
        $next = isset($outcome['membership'])
            ? Welcome::html($outcome['membership'])
            : Page::paragraph(__('Any receipt or licence key is on its way to you by email.', 'gatehouse'));
        Page::show(200, __('Thank you', 'gatehouse'), Page::paragraph($text) . $next);
    }
}
