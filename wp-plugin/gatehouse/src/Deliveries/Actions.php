<?php

declare(strict_types=1);

namespace Gatehouse\Deliveries;

use Gatehouse\Carts\Cart;
use Gatehouse\Carts\Fees;
use Gatehouse\Carts\Order;
use Gatehouse\Members\Hooks;
use Gatehouse\Subscriptions\RenewalAction;

/** Fires an event as WordPress actions: ours, then those that code written for other products listens to. */
final class Actions
{
    /** Each of these takes one array, with the licence as an object. */
    private const FLUENT_CART_ACTIONS = [
        'license.enabled' => 'fluent_cart_sl/license_status_updated',
        'license.expired' => 'fluent_cart_sl/license_status_updated',
        'license.disabled' => 'fluent_cart_sl/license_status_updated',
        'license.key_regenerated' => 'fluent_cart_sl/license_key_regenerated',
        'license.expiry_changed' => 'fluent_cart_sl/license_validity_extended',
        'license.limit_changed' => 'fluent_cart_sl/license_limit_increased',
        'license.deleted' => 'fluent_cart_sl/license_deleted',
        'license.renewed' => 'fluent_cart/licensing/license_renewed',
        'license.upgraded' => 'fluent_cart/licensing/license_upgraded',
    ];

    public static function fire(array $event): void
    {
        ['type' => $type, 'data' => $data] = $event;
        do_action('gatehouse/event', $event);
        do_action("gatehouse/$type", $data, $event);
        Hooks::fire($type, $data);

        if (isset(self::FLUENT_CART_ACTIONS[$type])) {
            do_action(self::FLUENT_CART_ACTIONS[$type], ['license' => (object) $data['license']] + $data);
        }
        if ($type === 'entitlement.provisioned') {
            do_action('middag_entitlement_provisioned', $data['entitlement']);
        }
        if ($type === 'invoice.issued') {
            RenewalAction::announce($data);
        }
        if ($type === 'cart.fees_calculated') {
            $fees = Fees::clean($data['fees']);
            do_action('fluent_cart/cart/fees_calculated', $fees, new Cart($data['cart'], $fees));
        }
        if ($type === 'order.fee_items_created') {
            $order = new Order($data['order']);
            // do_action() would unwrap a list of one object.
            do_action_ref_array('fluent_cart/order/fee_items_created', [$order->feeItems()->get(), $order]);
        }
        if ($type === 'license.site_activated' || $type === 'license.site_deactivated') {
            self::fireSiteAction('fluent_cart/' . strtr($type, '.', '/'), $data);
        }
        if ($type === 'license.site_deactivated' && $data['by'] !== 'site') {
            $models = ['site' => (object) $data['site'], 'license' => (object) $data['license']];
            do_action('fluent_cart_sl/site_license_deactivated', $models);
        }
    }

    /** FluentCart passes three models, which listeners read as objects, and then the call's parameters. */
    private static function fireSiteAction(string $hook, array $data): void
    {
        ['site' => $site, 'activation' => $activation, 'license' => $license] = $data;
        $parameters = ['license_key' => $license['license_key'], 'item_id' => $license['product_id']]
            + array_diff_key($site, ['id' => true]);
        do_action($hook, (object) $site, (object) $activation, (object) $license, $parameters);
    }
}
