<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

use Gatehouse\Sidecar\Client;

/** Serves a subscription's link for paying and for changing the card. Only a POST begins either. */
final class PayLink
{
    public static function register(Client $client): void
    {
        Link::register($client, 'pay', static function (Link $link): void {
            isset($_GET['returned']) ? self::showResult($link) : self::showOffer($link);
        });
    }

    private static function showOffer(Link $link): void
    {
        // The token is the proof, so there is no nonce.
        $wish = ['action' => Form::sent('offered') === 'pay' ? 'pay' : 'change_card'];
        $refusal = Form::isSent() ? $link->start($wish + array_filter(['gateway' => Form::sent('gateway')])) : null;
        $offer = $link->read('offer', ['token' => $link->token()]);
        $html = $refusal === null ? '' : $refusal->alert();
        if ($offer['action'] === 'none') {
            $html .= Page::paragraph(__('There is nothing to pay.', 'gatehouse'));
        } else {
            $html .= ($offer['bill'] === null ? self::card($offer['card']) : self::bill($offer))
                . self::form($link, $offer, $refusal);
        }
        Page::show($refusal === null ? 200 : $refusal->status(), $offer['title'], $html);
    }

    private static function bill(array $offer): string
    {
        ['amount' => $amount, 'failure' => $failure, 'invoice_url' => $invoiceUrl] = $offer['bill'];
        $saved = __('The card that you pay with is saved, and later payments are charged to it.', 'gatehouse');
        /* translators: %s: an amount of money */
        return '<p class="price">' . esc_html(sprintf(__('%s is due', 'gatehouse'), $amount)) . '</p>'
            . Page::reason($failure)
            . Page::link($invoiceUrl, __('Download the invoice (PDF)', 'gatehouse'))
            . ($offer['saves_card'] ? Page::paragraph($saved) : '');
    }

    private static function card(?array $card): string
    {
        $sentences = [__('There is nothing to pay now.', 'gatehouse')];
        if ($card === null) {
            $sentences[] = __('No card is saved for later payments.', 'gatehouse');
        }
        if (isset($card['last4'])) {
            /* translators: %s: four digits */
            $sentences[] = sprintf(__('Payments are charged to the card ending in %s.', 'gatehouse'), $card['last4']);
        }
        if (isset($card['expires'])) {
            $month = implode('/', array_reverse(explode('-', $card['expires'])));
            /* translators: %s: a month, like 04/2030 */
            $sentences[] = sprintf(__('It is valid through %s.', 'gatehouse'), $month);
        }
        $check = __('A new card may be checked with a small payment, which is refunded.', 'gatehouse');
        return Page::paragraph(implode(' ', $sentences)) . Page::paragraph($check);
    }

    private static function form(Link $link, array $offer, ?Refusal $refusal): string
    {
        if ($offer['gateways'] === []) {
            return Page::paragraph(__('This cannot be paid online. Please contact us.', 'gatehouse'));
        }
        $button = $offer['bill'] ? __('Continue to payment', 'gatehouse') : __('Enter a new card', 'gatehouse');
        $fields = (new Form($refusal))->gateways($offer['gateways']);
        return Form::around($link->url(), ['offered' => $offer['action']], $fields, $button);
    }

    private static function showResult(Link $link): void
    {
        $outcome = $link->read('result', ['token' => $link->token()]);
        Unpaid::showUnlessPaid($outcome, $link, ['returned' => 1]);
        /* translators: %s: an amount of money */
        $text = $outcome['charged'] === null
            ? __('Your card is saved, and later payments are charged to it.', 'gatehouse')
            : sprintf(__('We have received your payment of %s.', 'gatehouse'), $outcome['charged']);
        Page::show(200, __('Thank you', 'gatehouse'), Page::paragraph($text));
    }
}
