<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

use Gatehouse\Licensing\LicenseCall;
use Gatehouse\Licensing\LicenseRequest;
use Gatehouse\Sidecar\Answer;
use Gatehouse\Sidecar\Client;
use WP_Error;

/** Answers a licence call with all of the site's code loaded, passing it through FluentCart's filters. */
final class CallFilters
{
    private const ITEM_ID = 'fluent_cart/license/check_item_id';
    private const CHECK_ERROR = 'fluent_cart/license/checking_error';
    private const RESPONSES = [
        'check_license' => 'fluent_cart/license/check_license_response',
        'activate_license' => 'fluent_cart/license/activate_license_response',
        'deactivate_license' => 'fluent_cart/license/deactivate_license_response',
        'get_license_version' => 'fluent_cart/license/get_version_response',
    ];

    /** The filters that bear on each call, beside those on the site's address. */
    private const HOOKS_BY_CALL = [
        'fluent-cart=check_license' => [self::RESPONSES['check_license'], self::ITEM_ID, self::CHECK_ERROR],
        'fluent-cart=activate_license' => [self::RESPONSES['activate_license'], self::ITEM_ID, SiteFilters::STAGING],
        'fluent-cart=deactivate_license' => [self::RESPONSES['deactivate_license'], self::ITEM_ID],
        'fluent-cart=get_license_version' => [self::RESPONSES['get_license_version']],
        'edd_action=check_license' => [],
        'edd_action=activate_license' => [SiteFilters::STAGING],
        'edd_action=deactivate_license' => [],
        'edd_action=get_version' => [],
    ];

    private LicenseRequest $request;
    private Client $client;
    private SiteFilters $sites;
    private bool $hasBegun = false;

    public function __construct(LicenseRequest $request, Client $client)
    {
        $this->request = $request;
        $this->client = $client;
        $this->sites = new SiteFilters($client);
    }

    /** @return string[] The names of the calls to which a filter is attached. */
    public static function filteredCalls(): array
    {
        $isFiltered = static fn (array $hooks): bool =>
            (bool) array_filter([...SiteFilters::ADDRESS, ...$hooks], 'has_filter');
        return array_keys(array_filter(self::HOOKS_BY_CALL, $isFiltered));
    }

    public function answer(): void
    {
        if ($this->hasBegun) {
            return;
        }
        $this->hasBegun = true;
        $call = $this->request->call;
        SiteCode::record($call);
        try {
            $answer = in_array($call->name(), self::filteredCalls(), true) ? $this->filtered() : $this->request->send();
        } catch (Unavailable $outage) {
            $answer = LicenseCall::outage();
        }
        $this->request->finish($answer);
    }

    private function filtered(): Answer
    {
        $call = $this->request->call;
        $isEdd = $call->parameter === LicenseCall::EDD;
        $field = $isEdd ? 'url' : 'site_url';
        $url = $this->parameter($field);
        $address = $this->sites->address($url);
        $changes = $address === $url ? [] : [$field => $address];
        $isStaging = $call->action === 'activate_license' ? $this->sites->isStaging($address) : null;
        if ($isEdd) {
            return $this->request->send($changes, $isStaging);
        }

        $before = $this->inspect($address);
        // Waiving it for a version request would hand out another product's file.
        $mayWaive = $before['license'] !== null && $call->action !== 'get_license_version';
        if ($mayWaive && !$this->apply(self::ITEM_ID, true, $before)) {
            $changes['item_id'] = $before['license']['product_id'];
        }
        $answer = $this->request->send($changes, $isStaging);
        $filtered = $this->filterAnswer($answer, $before, $address, $changes);
        return $changes === [] && $filtered === $answer ? $answer : $this->signed($filtered);
    }

    private function filterAnswer(Answer $answer, array $before, string $address, array $changes): Answer
    {
        $action = $this->request->call->action;
        $fields = $answer->json();
        if ($answer->status !== 200) {
            return $answer;
        }
        if (isset($fields['error_type'])) {
            $filtered = apply_filters(self::CHECK_ERROR, $fields, $this->request->parameters());
        } else {
            $known = $action === 'activate_license' ? $this->inspect($address) : $before;
            $filtered = $this->apply(self::RESPONSES[$action], $fields, $known);
        }
        if (!$filtered instanceof WP_Error) {
            // Some clients take an answer without its fields for a verdict.
            return is_array($filtered) && $filtered !== $fields ? Answer::withJson(200, $filtered) : $answer;
        }

        // A refusal must not cost a seat, nor take away one that the site already had.
        if ($action === 'activate_license' && $before['activation'] === null) {
            $this->request->send($changes, null, 'deactivate_license');
        }
        $type = $action === 'activate_license' ? 'activation_error' : (string) $filtered->get_error_code();
        $failure = ['message' => $filtered->get_error_message(), 'error_type' => $type];
        return $action === 'check_license'
            ? Answer::withJson(200, ['success' => true, 'status' => 'invalid'] + $failure)
            : Answer::withJson(422, ['success' => false] + $failure);
    }

    /**
     * @param mixed $value
     * @return mixed
     */
    private function apply(string $hook, $value, array $known)
    {
        $model = static fn (?array $fields): ?object => $fields === null ? null : (object) $fields;
        $parameters = $this->request->parameters();
        return apply_filters($hook, $value, $model($known['license']), $model($known['activation']), $parameters);
    }

    private function inspect(string $address): array
    {
        return $this->sites->inspect([
            'license_key' => $this->parameter('license_key'),
            'activation_hash' => $this->parameter('activation_hash'),
            'site_url' => $address,
        ]);
    }

    /** The sidecar's signature covers what it was sent and what it said, and a filter has changed one of them. */
    private function signed(Answer $answer): Answer
    {
        $nonce = $this->parameter('signature_nonce');
        if ($nonce !== '' && in_array($answer->status, [200, 422], true)) {
            $answer->headers = Unavailable::unless($this->client->ask('sign-answer', [
                'action' => $this->request->call->action,
                'nonce' => $nonce,
                'item_id' => $this->parameter('item_id'),
                'license_key' => $this->parameter('license_key'),
                'site_url' => $this->parameter('site_url'),
                'status' => $answer->status,
                'body' => $answer->body,
            ])) + $answer->headers;
        }
        return $answer;
    }

    private function parameter(string $name): string
    {
        $value = $this->request->parameters()[$name] ?? '';
        return is_scalar($value) ? (string) $value : '';
    }
}
