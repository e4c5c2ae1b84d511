<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

use Gatehouse\Access\Access;

/** Tells the buyer of a membership how to get in. It signs nobody in, since an address that is typed proves nothing. */
final class Welcome
{
    /** A guest reads the same whether or not the address has an account. */
    public static function html(array $membership): string
    {
        $plans = wp_sprintf('%l', $membership['plans']);
        if ($membership['user_id'] === get_current_user_id()) {
            /* translators: %s: one or more plans */
            return Page::paragraph(sprintf(__('Your membership is ready: %s.', 'gatehouse'), $plans)) . self::onward();
        }
        /* translators: %s: one or more plans */
        $whose = __('Your membership belongs to the email address that you gave: %s.', 'gatehouse');
        $new = $membership['creates_user']
            ? __('New here? We are emailing you a link with which to set your password.', 'gatehouse')
            : __('New here? We are emailing you how to claim it.', 'gatehouse');
        return Page::paragraph(sprintf($whose, $plans)) . Page::paragraph($new)
            . Page::paragraph(__('If the address already has an account, just log in.', 'gatehouse'))
            . Page::button(wp_login_url(self::destination()), __('Log in', 'gatehouse'))
            . Page::link(wp_lostpassword_url(), __('No email, or no password? Get a new link', 'gatehouse'));
    }

    public static function onward(): string
    {
        return Page::button(self::destination(), __('Continue to the site', 'gatehouse'));
    }

    private static function destination(): string
    {
        $url = Access::site()->setting('account_url') ?: '/';
        return $url[0] === '/' ? home_url($url) : $url;
    }
}
