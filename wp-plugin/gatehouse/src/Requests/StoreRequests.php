<?php

declare(strict_types=1);

namespace Gatehouse\Requests;

use Gatehouse\FluentCart;
use Gatehouse\WooCommerce;
use Throwable;
use WP_Error;

/** Answers the sidecar's questions and instructions to a shop plugin. */
final class StoreRequests
{
    public const ROUTES = ['reports' => 'report', 'refunds' => 'refund', 'subscriptions' => 'endSubscription'];

    private const STORES = ['woocommerce' => WooCommerce\Agent::class, 'fluentcart' => FluentCart\Agent::class];

    /** @return array|WP_Error */
    public static function answer(string $route, array $request)
    {
        $class = self::STORES[$request['store']];
        $store = new $class();
        if (!$store->isActive()) {
            return new WP_Error('gatehouse_no_store', "{$request['store']} is not active", ['status' => 503]);
        }
        $method = self::ROUTES[$route];
        return self::$method($store, $request);
    }

    /** One record that cannot be read does not hold up the others. */
    private static function report(Store $store, array $request): array
    {
        return array_map(static function (int $id) use ($store, $request): array {
            try {
                return ['id' => $id, 'payload' => $store->report($request['type'], $id)];
            } catch (Throwable $thrown) {
                return ['id' => $id, 'error' => $thrown->getMessage()];
            }
        }, $request['ids']);
    }

    /**
     * Tried once, whatever comes of it: an attempt that was cut short may have moved the money.
     *
     * @return array|WP_Error
     */
    private static function refund(Store $store, array $instruction)
    {
        $id = 'refund:' . hash('sha256', $instruction['id']);
        if (Answers::claim($id)) {
            ignore_user_abort(true);
            try {
                $outcome = $store->refund($instruction);
            } catch (Throwable $thrown) {
                $outcome = $store->findRefund($instruction) ?? Outcome::unconfirmed($thrown->getMessage());
            }
            return Answers::keep($id, $outcome);
        }
        $outcome = Answers::find($id) ?? $store->findRefund($instruction);
        if ($outcome === null && Answers::isAbandoned($id)) {
            return Outcome::unconfirmed('WordPress stopped halfway through it');
        }
        return $outcome ?? new WP_Error('gatehouse_busy', 'an earlier attempt has not finished', ['status' => 409]);
    }

    /**
     * A repeat gets the first answer, so that it cannot undo an instruction that has come since.
     *
     * @return array|WP_Error
     */
    private static function endSubscription(Store $store, array $instruction)
    {
        $id = 'subscription:' . hash('sha256', $instruction['id']);
        ignore_user_abort(true);
        $outcome = Answers::find($id) ?? $store->endSubscription($instruction['subscription_id'], $instruction['when']);
        return is_wp_error($outcome) ? $outcome : Answers::keep($id, $outcome);
    }
}
