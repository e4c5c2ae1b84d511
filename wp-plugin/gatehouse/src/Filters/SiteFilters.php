<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

use Gatehouse\Sidecar\Client;

/** Lets site code decide which site an address stands for, and whether it is a staging site. */
final class SiteFilters
{
    /** FluentCart misspelt the first, and later added the second. */
    public const ADDRESS = ['fluent_cart/license/santized_url', 'fluent_cart/license/sanitized_url'];
    public const STAGING = 'fluent_cart/license/is_staging_site_result';

    private Client $client;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    /**
     * What the sidecar knows of a call: its `site`, `license` and `activation`, each of which may be null.
     *
     * @throws Unavailable
     */
    public function inspect(array $parameters): array
    {
        return Unavailable::unless($this->client->ask('inspect-call', $parameters));
    }

    public function address(string $url): string
    {
        $hooks = array_filter(self::ADDRESS, 'has_filter');
        if ($hooks === [] || $url === '') {
            return $url;
        }
        $usual = $address = $this->inspect(['site_url' => $url])['site']['address'] ?? $url;
        foreach ($hooks as $hook) {
            $address = apply_filters($hook, $address, $url);
        }
        return is_string($address) && $address !== $usual ? $address : $url;
    }

    /** Null when the staging patterns are to decide. */
    public function isStaging(string $url): ?bool
    {
        $site = has_filter(self::STAGING) ? $this->inspect(['site_url' => $url])['site'] : null;
        return $site === null ? null : (bool) apply_filters(self::STAGING, $site['is_staging'], $site['address']);
    }
}
