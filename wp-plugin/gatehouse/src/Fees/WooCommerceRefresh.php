<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

/** Has WooCommerce's checkouts total the cart again for choices that they would keep to themselves. */
final class WooCommerceRefresh
{
    private const HANDLE = 'gatehouse-fees';

    /** It ignores a new method, and a new state while the rest of the address is missing. */
    private const CLASSIC = <<<'JS'
        jQuery((jq) => {
            const page = jq(document.body);
            const refresh = () => { page.trigger('update_checkout'); };
            page.on('payment_method_selected', refresh).on('change', '#billing_state, #shipping_state', refresh);
        });
        JS;

    /** It reports every method but the one that it starts with. */
    private const BLOCK = <<<'JS'
        (() => {
            const stop = wp.data.subscribe(() => {
                const method = wp.data.select('wc/store/payment')?.getActivePaymentMethod();
                if (method) {
                    stop();
                    wp.data.dispatch('wc/store/checkout').updateDraftOrder?.({ payment_method: method });
                }
            });
        })();
        JS;

    public static function register(): void
    {
        add_action('woocommerce_before_checkout_form', static fn () => self::run(self::CLASSIC, 'jquery'));
        add_filter('render_block_woocommerce/checkout', static function ($html) {
            self::run(self::BLOCK, 'wp-data');
            return $html;
        });
    }

    /** Under a handle of its own, since WooCommerce's scripts may have been printed already. */
    private static function run(string $script, string $dependency): void
    {
        if (!is_wc_endpoint_url() && !wp_script_is(self::HANDLE) && Tariffs::hasRules()) {
            wp_register_script(self::HANDLE, false, [$dependency], null, true);
            wp_enqueue_script(self::HANDLE);
            wp_add_inline_script(self::HANDLE, $script);
        }
    }
}
