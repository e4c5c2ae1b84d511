<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Wires the parts together. */
final class Client
{
    public static function start(array $settings): License
    {
        $product = new Product($settings);
        $storage = new Storage($product);
        $trust = new Trust($product, $storage);
        $store = new Store($product, $storage, $trust);
        $license = new License($product, $storage, $store, $trust);
        $offers = new Offers($storage, $store, $license);

        (new Schedule($product, $license, $offers))->register();
        (new UpdateList($product, $license, $offers))->register();
        (new Installer($product, $offers))->register();
        (new Screen($product, $license, $offers, new ScreenView($product, $license, $store)))->register();
        return $license;
    }
}
