<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

use Gatehouse\Sidecar\Call;
use Gatehouse\Sidecar\Client;
use WP_REST_Response;

/** Passes FluentCart's REST routes through its filters, on the way to the sidecar and back. */
final class RouteFilters
{
    private const LIST_QUERY = 'fluent_cart/licenses_list_filter_query';
    private const SECTIONS = 'fluent_cart/customer/license_details_section_parts';

    private Client $client;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    /**
     * @param callable(Call): WP_REST_Response $send
     * @throws Unavailable|\BadMethodCallException
     */
    public function around(Call $call, callable $send): WP_REST_Response
    {
        // The sidecar's router ignores case and a trailing slash, so no spelling may slip past a filter.
        $route = $call->method . ' ' . rtrim(strtolower(explode('?', $call->path)[0]), '/');
        $matches = static fn (string $method, string $path): array =>
            preg_match("~^$method /wp-json/fluent-cart/v2/$path$~", $route, $match) ? $match : [];

        if ($matches('GET', 'licensing/licenses')) {
            self::filterList($call);
        } elseif ($matches('POST', 'licensing/licenses/\d+/activate_site')) {
            $this->filterSite($call);
        } elseif ($match = $matches('POST', 'licensing/products/(\d+)/settings')) {
            self::filterSavedValidity($call, (int) $match[1], $send);
        }

        $response = $send($call);
        if ($response->get_status() !== 200) {
            return $response;
        }
        if ($match = $matches('GET', 'licensing/products/(\d+)/settings')) {
            $response->set_data(self::withDefaultValidity($response->get_data(), (int) $match[1]));
        } elseif ($matches('GET', 'customer-profile/licenses/[^/]+')) {
            $response->set_data(self::withSections($response->get_data()));
        }
        return $response;
    }

    private static function filterList(Call $call): void
    {
        if (!has_filter(self::LIST_QUERY)) {
            return;
        }
        [$path, $queryString] = explode('?', $call->path) + ['', ''];
        parse_str($queryString, $parameters);
        $query = new LicenseQuery();
        apply_filters(self::LIST_QUERY, $query, $parameters);
        $restrictions = $query->conditions === [] ? [] : ['restrictions' => json_encode($query->conditions)];
        $queryString = http_build_query($restrictions + $query->order + $parameters, '', '&', PHP_QUERY_RFC3986);
        $call->path = rtrim("$path?$queryString", '?');
    }

    private function filterSite(Call $call): void
    {
        $body = json_decode($call->body, true);
        if (is_string($body['url'] ?? null)) {
            $sites = new SiteFilters($this->client);
            $url = $sites->address($body['url']);
            $call->body = (string) json_encode(['url' => $url] + $body + ['is_local' => $sites->isStaging($url)]);
        }
    }

    private static function filterSavedValidity(Call $call, int $productId, callable $send): void
    {
        $body = has_filter(SaleFilters::SAVED_VALIDITY) ? json_decode($call->body, true) : null;
        if (!is_array($body['settings']['variations'] ?? null)) {
            return;
        }
        $shown = $send(new Call('GET', $call->path, $call->waitSeconds))->get_data()['settings']['variations'] ?? [];
        $titles = array_column($shown, 'title', 'variation_id');
        foreach ($body['settings']['variations'] as &$terms) {
            if (is_array($terms['validity'] ?? null) && is_numeric($terms['variation_id'] ?? null)) {
                $id = (int) $terms['variation_id'];
                $variation = self::variation($productId, $id, $titles[$id] ?? '');
                $terms['validity'] = SaleFilters::validity(SaleFilters::SAVED_VALIDITY, $terms['validity'], $variation);
            }
        }
        $call->body = (string) json_encode($body);
    }

    private static function withDefaultValidity(array $data, int $productId): array
    {
        foreach ($data['settings']['variations'] as $index => $terms) {
            if (isset($terms['has_default_terms'])) {
                $variation = self::variation($productId, $terms['variation_id'], $terms['title']);
                $validity = SaleFilters::validity(SaleFilters::DEFAULT_VALIDITY, $terms['validity'], $variation);
                $data['settings']['variations'][$index]['validity'] = $validity;
            }
        }
        return $data;
    }

    private static function withSections(array $data): array
    {
        $context = ['license' => (object) $data['license'], 'formattedData' => $data['license']];
        $parts = array_filter((array) apply_filters(self::SECTIONS, $data['section_parts'], $context), 'is_string');
        $data['section_parts'] = array_replace($data['section_parts'], array_map('wp_kses_post', $parts));
        return $data;
    }

    private static function variation(int $productId, int $id, string $title): array
    {
        return ['id' => $id, 'post_id' => $productId, 'variation_title' => $title];
    }
}
