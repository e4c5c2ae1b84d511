<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** What a visitor sees who has come back from a gateway that does not confirm a payment. */
final class Unpaid
{
    private const LOOK_AGAIN_SECONDS = 5;
    private const MOST_LOOKS = 12;

    /** Returns only when the outcome is `paid`. `$query` leads back to this page. */
    public static function showUnlessPaid(array $outcome, Link $link, array $query): void
    {
        if ($outcome['state'] === 'failed') {
            $html = Page::reason($outcome['reason']) . Page::link($link->url(), __('Try again', 'gatehouse'));
            Page::show(200, __('The payment was not made', 'gatehouse'), $html);
        }
        if ($outcome['state'] === 'pending') {
            self::showPending($outcome['page_url'], $link, $query);
        }
    }

    private static function showPending(?string $pageUrl, Link $link, array $query): void
    {
        $looks = max(1, (int) ($_GET['look'] ?? 1));
        if ($looks < self::MOST_LOOKS) {
            header('Refresh: ' . self::LOOK_AGAIN_SECONDS . '; url=' . $link->url($query + ['look' => $looks + 1]));
        }
        $wait = __('If you have paid, do not pay again. It will go through even if you close this page.', 'gatehouse');
        $html = Page::paragraph($wait)
            . Page::link($link->url($query), __('Look again', 'gatehouse'))
            . Page::paragraph(__('If you have not paid, or your payment was declined:', 'gatehouse'))
            . ($pageUrl === null ? '' : Page::link($pageUrl, __('Return to the payment page', 'gatehouse')))
            . Page::link($link->url(), __('Start again', 'gatehouse'));
        Page::show(200, __('The payment is not confirmed yet', 'gatehouse'), $html);
    }
}
