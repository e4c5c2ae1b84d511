<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Asks the store, and believes only what it has signed for this very call. */
final class Store
{
    private const REQUEST = ['timeout' => 10, 'redirection' => 3, 'limit_response_size' => 4 * 1024 * 1024];

    private Product $product;
    private Storage $storage;
    private Trust $trust;

    public function __construct(Product $product, Storage $storage, Trust $trust)
    {
        $this->product = $product;
        $this->storage = $storage;
        $this->trust = $trust;
    }

    /** @return array|\WP_Error The verdict, which has an `error_type` if it is a refusal. An error is no verdict. */
    public function ask(string $action, string $key, string $siteUrl, array $more = [])
    {
        // In the order in which they are signed.
        $signed = [
            'signature_nonce' => bin2hex(random_bytes(16)),
            'item_id' => (string) $this->product->itemId,
            'license_key' => $key,
            'site_url' => $siteUrl,
        ];
        $response = wp_remote_post("{$this->product->storeUrl}/?fluent-cart=$action", self::REQUEST + [
            'body' => $signed + $more + [
                'server_version' => PHP_VERSION,
                'platform_version' => get_bloginfo('version'),
                'current_version' => $this->product->version(),
            ],
        ]);
        $status = (string) wp_remote_retrieve_response_code($response);
        $body = wp_remote_retrieve_body($response);
        $verdict = json_decode($body, true);
        $parts = ['gatehouse-answer-1', $action, ...array_values($signed), $status, $body];
        if (!is_array($verdict) || !in_array($status, ['200', '422'], true) || !$this->isSigned($response, $parts)) {
            return $this->noteFailure($response);
        }
        $this->storage->delete(Storage::FAILURES);
        return $verdict;
    }

    /** Whether the last call brought no verdict. */
    public function isFailing(): bool
    {
        return $this->storage->read(Storage::FAILURES) !== [];
    }

    /** Background work waits after a failure. What a person asks for does not. */
    public function isResting(): bool
    {
        return time() < ($this->storage->read(Storage::FAILURES)['retry_at'] ?? 0);
    }

    private function isSigned(array $response, array $parts): bool
    {
        $signature = self::header($response, 'gatehouse-signature');
        $chain = self::header($response, 'gatehouse-keys');
        return $this->trust->accepts($chain, $signature, $parts)
            || ($this->trust->isBehind($chain) && $this->trust->accepts($this->wholeChain(), $signature, $parts));
    }

    private function wholeChain(): string
    {
        $response = wp_remote_get("{$this->product->storeUrl}/?rest_route=/gatehouse/v1/signing-keys", self::REQUEST);
        $links = [];
        foreach ((array) (json_decode(wp_remote_retrieve_body($response), true)['data'] ?? []) as $key) {
            $links[] = implode('.', array_filter([$key['public_key'] ?? '', $key['endorsement'] ?? ''], 'is_string'));
        }
        return implode(',', $links);
    }

    /** @param array|\WP_Error $response */
    private function noteFailure($response): \WP_Error
    {
        $count = ($this->storage->read(Storage::FAILURES)['count'] ?? 0) + 1;
        $wait = max(15 * MINUTE_IN_SECONDS * 2 ** min($count - 1, 7), (int) self::header($response, 'retry-after'));
        $retryAt = time() + min($wait, DAY_IN_SECONDS);
        $this->storage->write(Storage::FAILURES, ['count' => $count, 'retry_at' => $retryAt]);

        $status = (int) wp_remote_retrieve_response_code($response);
        if (in_array($status, [200, 422], true)) {
            $message = __('The answer did not carry the store\'s signature, so it was ignored.', 'gatehouse-client');
            return new \WP_Error('unverified_answer', $message);
        }
        /* translators: %s: the cause, like "HTTP 503". */
        $message = __('The store is not answering (%s). Try again later.', 'gatehouse-client');
        $cause = is_wp_error($response) ? $response->get_error_message() : "HTTP $status";
        return new \WP_Error('store_unavailable', sprintf($message, $cause));
    }

    /** @param array|\WP_Error $response */
    private static function header($response, string $name): string
    {
        return (string) current((array) wp_remote_retrieve_header($response, $name));
    }
}
