<?php

declare(strict_types=1);

namespace Gatehouse\Deliveries;

use Gatehouse\Filters\SaleFilters;
use Gatehouse\Members\Accounts;
use Gatehouse\Pricing\Pages;
use Gatehouse\Requests\StoreRequests;
use Gatehouse\Sidecar\Pairing;
use Gatehouse\Sidecar\Token;
use Gatehouse\WooCommerce\QuoteOrders;
use WP_Error;
use WP_REST_Request;

/** The REST routes through which the sidecar has WordPress fire actions, send mail, run filters and act in a shop. */
final class Endpoint
{
    private const REST_NAMESPACE = 'gatehouse-sidecar/v1';

    private Pairing $pairing;

    public function __construct(Pairing $pairing)
    {
        $this->pairing = $pairing;
    }

    public function register(): void
    {
        add_action('rest_api_init', [$this, 'addRoutes']);
        add_filter('rest_authentication_errors', [$this, 'admitSidecar'], PHP_INT_MAX);
    }

    public function addRoutes(): void
    {
        foreach (['events' => [Actions::class, 'fire'], 'mail' => [Mailer::class, 'send']] as $route => $act) {
            $this->addRoute($route, static function (array $message) use ($route, $act) {
                $failure = Receipts::once("$route:{$message['id']}", static fn (): ?WP_Error => $act($message));
                return $failure ?? ['gatehouse_received' => true];
            });
        }
        $this->addRoute('filters', static fn (array $question) => self::withValue(SaleFilters::run($question)));
        foreach (array_keys(StoreRequests::ROUTES) as $route) {
            $answer = static fn (array $request) => self::withValue(StoreRequests::answer($route, $request));
            $this->addRoute($route, $answer);
        }
        $this->addRoute('users', static fn (array $request) => self::withValue(Accounts::open($request)));
        $this->addRoute('pages', static fn (array $group) => self::withValue(Pages::open($group)));
        $this->addRoute('quote-orders', static fn (array $order) => self::withValue(QuoteOrders::place($order)));
    }

    /**
     * Encoded, so that the sidecar can find it among other plugins' stray output.
     *
     * @param mixed $value
     * @return array|WP_Error
     */
    private static function withValue($value)
    {
        if (is_wp_error($value)) {
            return $value;
        }
        return ['gatehouse_received' => true, 'gatehouse_value' => bin2hex((string) wp_json_encode($value))];
    }

    private function addRoute(string $route, callable $answer): void
    {
        register_rest_route(self::REST_NAMESPACE, $route, [
            'methods' => 'POST',
            'show_in_index' => false,
            'permission_callback' => [$this, 'authorize'],
            'callback' => static fn (WP_REST_Request $request) => $answer($request->get_json_params()),
        ]);
    }

    /** @return true|WP_Error */
    public function authorize(WP_REST_Request $request)
    {
        $claims = $this->claimsFor($request->get_route(), (string) $request->get_header(Token::HEADER));
        if ($claims !== null && ($claims['body'] ?? '') === hash('sha256', (string) $request->get_body())) {
            return true;
        }
        $message = 'bad token; check that both sides agree on the database, GATEHOUSE_SECRET and the time';
        return new WP_Error('gatehouse_unauthenticated', $message, ['status' => 401]);
    }

    /**
     * Security plugins turn away REST callers who are not users. The sidecar is not one, but has its own proof.
     *
     * @param mixed $verdict
     * @return mixed
     */
    public function admitSidecar($verdict)
    {
        $route = $GLOBALS['wp']->query_vars['rest_route'] ?? '';
        $token = (string) ($_SERVER['HTTP_X_GATEHOUSE_TOKEN'] ?? '');
        return is_wp_error($verdict) && is_string($route) && $this->claimsFor($route, $token) ? true : $verdict;
    }

    private function claimsFor(string $route, string $token): ?array
    {
        $secret = $token === '' ? null : $this->pairing->secret();
        $claims = $secret === null ? null : Token::verify($token, $secret);
        return ($claims['route'] ?? null) === $route ? $claims : null;
    }
}
