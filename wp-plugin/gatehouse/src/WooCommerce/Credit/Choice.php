<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce\Credit;

/** Lets a signed-in shopper choose to use their credit. A plain form does it, so it suits both kinds of checkout. */
final class Choice
{
    private const FIELD = 'gatehouse_credit';

    private Wallets $wallets;
    private ?string $spendable = null;

    public function __construct(Wallets $wallets)
    {
        $this->wallets = $wallets;
    }

    public function register(): void
    {
        add_action('template_redirect', [$this, 'take'], 5);
        add_action('woocommerce_before_checkout_form', function (): void {
            echo $this->form();
        }, 5);
        add_filter('render_block_woocommerce/checkout', fn ($html): string => $this->form() . $html);
        add_action('woocommerce_cart_emptied', [self::class, 'forget']);
    }

    /** The most that the shopper has chosen to spend. It is kept in the session, so totalling a cart asks nobody. */
    public static function amount(): float
    {
        $chosen = WC()->session ? WC()->session->get(self::FIELD) : null;
        return is_array($chosen) && $chosen['of'] === self::shopper() ? (float) $chosen['amount'] : 0.0;
    }

    public static function forget(): void
    {
        if (WC()->session) {
            WC()->session->set(self::FIELD, null);
        }
    }

    public function take(): void
    {
        $wish = $_POST[self::FIELD] ?? null;
        $nonce = $_POST['_wpnonce'] ?? null;
        if ($wish === null || !self::hasCart() || !is_string($nonce) || !wp_verify_nonce($nonce, self::FIELD)) {
            return;
        }
        $amount = $wish === 'use' ? $this->spendable() : 0.0;
        WC()->session->set(self::FIELD, ['of' => self::shopper(), 'amount' => $amount]);
        WC()->cart->calculate_totals();
        wp_safe_redirect(wc_get_checkout_url(), 303);
        exit;
    }

    private function form(): string
    {
        if (!self::hasCart() || is_wc_endpoint_url()) {
            return '';
        }
        $isUsed = self::amount() > 0;
        $amount = $isUsed ? self::amount() : $this->spendable();
        if ($amount <= 0) {
            return '';
        }
        /* translators: %s: an amount of money */
        $text = $isUsed ? __('Up to %s of your store credit goes towards this order.', 'gatehouse')
            : __('You have %s of store credit.', 'gatehouse');
        return sprintf(
            '<form method="post" action="%s" class="gatehouse-credit alignwide"><p>%s %s' .
                '<button class="button wp-element-button" style="margin-inline-start: 1em" name="%s" value="%s">' .
                '%s</button></p></form>',
            esc_url(wc_get_checkout_url()),
            sprintf(esc_html($text), wc_price($amount)),
            sprintf('<input type="hidden" name="_wpnonce" value="%s">', esc_attr(wp_create_nonce(self::FIELD))),
            self::FIELD,
            $isUsed ? 'keep' : 'use',
            $isUsed ? esc_html__('Keep it for later', 'gatehouse') : esc_html__('Use it', 'gatehouse')
        );
    }

    /** Cut to the shop's decimals, as rounding up would ask for more than there is. Themes can render a page twice. */
    private function spendable(): float
    {
        $this->spendable ??= $this->wallets->spendable(wp_get_current_user(), WC()->cart);
        return (float) preg_replace('/(\.\d{' . wc_get_price_decimals() . '})\d+$/', '$1', $this->spendable);
    }

    private static function hasCart(): bool
    {
        return is_user_logged_in() && function_exists('WC') && WC()->cart && !WC()->cart->is_empty();
    }

    private static function shopper(): string
    {
        return get_current_user_id() . ':' . get_woocommerce_currency();
    }
}
