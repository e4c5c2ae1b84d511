<?php

declare(strict_types=1);

namespace Gatehouse\Checkout;

/** What a renewal or upgrade link shows when it does not lead straight to a checkout. Each ends the request. */
final class Pages
{
    public static function refuse(string $reason): void
    {
        [$status, $text] = [
            'unknown' => [404, __('This licence key was not found. Check that the link is complete.', 'gatehouse')],
            'disabled' => [409, __('This licence is disabled, so it cannot be renewed or upgraded.', 'gatehouse')],
            'lifetime' => [200, __('This licence never expires, so there is nothing to renew.', 'gatehouse')],
            'lapsed' => [409, __('This licence has expired. Renew it first, and then upgrade it.', 'gatehouse')],
            'no_upgrades' => [200, __('There are no upgrades for this licence.', 'gatehouse')],
        ][$reason] ?? [503, __('Licences cannot be looked up just now. Please try again shortly.', 'gatehouse')];
        self::show($status, $text, [home_url('/') => __('Go to the store', 'gatehouse')]);
    }

    /** For an entitlement's link, which need not be about a licence. */
    public static function refuseRenewal(string $reason): void
    {
        [$status, $text] = [
            'unknown_link' => [404, __('This renewal link is not valid. Check that it is complete.', 'gatehouse')],
            'unknown_variation' => [404, __('The option that you chose is not on offer.', 'gatehouse')],
            'revoked' => [409, __('This purchase was cancelled, so it cannot be renewed.', 'gatehouse')],
            'lifetime' => [200, __('This purchase never expires, so there is nothing to renew.', 'gatehouse')],
            'not_for_sale' => [409, __('This cannot be renewed in the store. Please contact us.', 'gatehouse')],
            'subscribed' => [200, __('This is renewed by a subscription, so there is nothing to pay.', 'gatehouse')],
            'too_early' => [200, __('This has been renewed already, so there is nothing to pay yet.', 'gatehouse')],
            'downgrade' => [409, __('This cannot be renewed with a cheaper option.', 'gatehouse')],
        ][$reason] ?? [503, __('Renewals cannot be looked up just now. Please try again shortly.', 'gatehouse')];
        $links = [home_url('/') => __('Go to the store', 'gatehouse')];
        self::show($status, $text, $links, __('Your renewal', 'gatehouse'));
    }

    public static function subscribed(string $accountUrl): void
    {
        $text = __('This licence is renewed by a subscription. You can manage that in your account.', 'gatehouse');
        self::show(200, $text, [$accountUrl => __('Go to your account', 'gatehouse')]);
    }

    /** @param array<string, string> $links Titles by address. */
    public static function chooseUpgrade(string $productTitle, array $links): void
    {
        /* translators: %s: a product's name */
        $text = __('Choose an upgrade for %s. You pay the difference in price, and keep your key.', 'gatehouse');
        self::show(200, sprintf($text, $productTitle), $links);
    }

    /** @param array<string, string> $links Titles by address. */
    private static function show(int $status, string $text, array $links, ?string $heading = null): void
    {
        if ($status === 503) {
            header('Retry-After: 30');
        }
        $html = '<p>' . esc_html($text) . '</p>';
        foreach ($links as $url => $title) {
            $html .= sprintf('<p><a href="%s">%s</a></p>', esc_url($url), esc_html($title));
        }
        wp_die($html, esc_html($heading ?? __('Your licence', 'gatehouse')), ['response' => $status]);
    }
}
