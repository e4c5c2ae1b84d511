<?php

declare(strict_types=1);

namespace Gatehouse\Rest;

use Gatehouse\Filters\RouteFilters;
use Gatehouse\Filters\Unavailable;
use Gatehouse\Sidecar\Answer;
use Gatehouse\Sidecar\Call;
use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Output;
use Gatehouse\Sidecar\Pairing;
use Gatehouse\Sidecar\Token;
use WP_REST_Request;
use WP_REST_Response;

/** Forwards our REST namespaces once WordPress has authenticated the caller. The sidecar decides what they may do. */
final class Proxy
{
    /** Where each prefix of a WordPress route leads on the sidecar. */
    private const PREFIXES = [
        '/gatehouse/v1/' => '/v1/',
        '/middag-account/v1/webhooks/stripe/' => '/v1/webhooks/stripe/',
        '/fluent-cart/v2/licensing/' => '/wp-json/fluent-cart/v2/licensing/',
        '/fluent-cart/v2/customer-profile/licenses/' => '/wp-json/fluent-cart/v2/customer-profile/licenses/',
        '/fluent-cart/v2/settings/license/' => self::OWN_LICENSE,
    ];

    private const OWN_LICENSE = '/wp-json/fluent-cart/v2/settings/license/';

    private Client $client;
    private Pairing $pairing;

    public function __construct(Client $client, Pairing $pairing)
    {
        $this->client = $client;
        $this->pairing = $pairing;
    }

    public function register(): void
    {
        add_filter('rest_pre_dispatch', [$this, 'dispatch'], PHP_INT_MAX, 3);
    }

    /**
     * @param mixed $result Another plugin's verdict on the request, which stands.
     * @return mixed
     */
    public function dispatch($result, \WP_REST_Server $server, WP_REST_Request $request)
    {
        $path = self::sidecarPath($request->get_route());
        if (!empty($result) || $path === null || $request->get_method() === 'OPTIONS') {
            return $result;
        }
        // FluentCart Pro keeps its own key there.
        if ($path === self::OWN_LICENSE && defined('FLUENTCART_PRO_PLUGIN_VERSION')) {
            return $result;
        }
        $isOutermost = $request->get_route() === untrailingslashit($GLOBALS['wp']->query_vars['rest_route'] ?? '');
        try {
            $send = fn (Call $call): WP_REST_Response => $this->send($call, $isOutermost);
            return (new RouteFilters($this->client))->around(Translator::toCall($request, $path), $send);
        } catch (\LengthException $tooLarge) {
            return new WP_REST_Response(self::failure($path, 413, 'body_too_large', $tooLarge->getMessage()), 413);
        } catch (\BadMethodCallException $unknown) {
            return new WP_REST_Response(self::failure($path, 500, 'filter_failed', $unknown->getMessage()), 500);
        } catch (Unavailable $outage) {
            return Translator::toResponse(self::outage($path));
        }
    }

    /** A file goes straight to the HTTP caller, since WordPress would hold it in memory and encode it as JSON. */
    private function send(Call $call, bool $mayStream): WP_REST_Response
    {
        $output = new Output();
        $call->onFileChunk = $mayStream ? \Closure::fromCallable([$output, 'write']) : null;
        $this->vouchForUser($call);
        $answer = $this->client->send($call) ?? self::outage($call->path);
        if ($output->hasBegun()) {
            $output->finish($answer);
        }
        return Translator::toResponse($answer);
    }

    private static function outage(string $path): Answer
    {
        $message = 'The sidecar is not answering. Try again shortly.';
        return Answer::unavailable(self::failure($path, 503, 'unavailable', $message));
    }

    private static function sidecarPath(string $route): ?string
    {
        foreach (self::PREFIXES as $prefix => $target) {
            $segments = explode('/', (string) substr($route, strlen($prefix)));
            if (strpos("$route/", $prefix) === 0 && !array_intersect($segments, ['.', '..'])) {
                return $target . implode('/', array_map('rawurlencode', $segments));
            }
        }
        return null;
    }

    private function vouchForUser(Call $call): void
    {
        $user = wp_get_current_user();
        $secret = $user->exists() ? $this->pairing->secret() : null;
        if ($secret === null) {
            return;
        }
        $call->headers[Token::HEADER] = Token::sign([
            'user' => $user->ID,
            'capabilities' => Capabilities::of($user),
            'email' => EmailProof::isProven($user) ? $user->user_email : null,
            'method' => $call->method,
            'path' => $call->path,
        ], $secret);
    }

    /** In the shape that the route's other failures have. */
    private static function failure(string $path, int $status, string $code, string $message): array
    {
        $failure = ['code' => $code, 'message' => $message];
        return strpos($path, '/v1/') === 0 ? ['error' => $failure] : $failure + ['data' => ['status' => $status]];
    }
}
