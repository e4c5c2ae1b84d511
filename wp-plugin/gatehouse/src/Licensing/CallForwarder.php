<?php

declare(strict_types=1);

namespace Gatehouse\Licensing;

use Gatehouse\Filters\CallFilters;
use Gatehouse\Filters\SiteCode;
use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Pairing;

/** Hands a licence call to the sidecar at the earliest moment at which no site code is waiting to filter it. */
final class CallForwarder
{
    private Client $client;
    private Pairing $pairing;
    private DropIn $dropIn;

    public function __construct(Client $client, Pairing $pairing, DropIn $dropIn)
    {
        $this->client = $client;
        $this->pairing = $pairing;
        $this->dropIn = $dropIn;
    }

    public static function forwardEarly(): void
    {
        $call = LicenseCall::current();
        if ($call !== null && !$call->isLeftToEdd() && SiteCode::isKnownToIgnore($call)) {
            $request = new LicenseRequest($call, Pairing::preloaded());
            $request->finish($request->send());
        }
    }

    public function register(): void
    {
        // Before FluentCart looks at the parameter, and before WordPress adds slashes to the input.
        add_action('plugins_loaded', [$this, 'forward'], PHP_INT_MIN);
    }

    public function forward(): void
    {
        $call = LicenseCall::current();
        if ($call === null || $call->isLeftToEdd()) {
            return;
        }
        $this->dropIn->install();
        self::forwardEarly();

        $filters = new CallFilters(new LicenseRequest($call, $this->pairing), $this->client);
        // Site code has until `wp_loaded` to attach its filters. If another plugin redirects, prints a page or
        // would serve the call before then, the call is answered at that moment instead.
        ob_start();
        foreach (['wp_loaded', $call->formerHook(), 'shutdown'] as $hook) {
            add_action($hook, [$filters, 'answer'], PHP_INT_MIN);
        }
        add_action('init', static function () use ($call): void {
            unset($_REQUEST[$call->parameter]);
        }, PHP_INT_MIN);
    }
}
