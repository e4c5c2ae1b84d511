<?php

declare(strict_types=1);

namespace Gatehouse\Checkout;

use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Hops;

/** Asks the sidecar what the holder of a key or of a renewal link may buy. */
final class Offers
{
    private const MAX_KEY_LENGTH = 192;

    private Client $client;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    /** An offer, or `refused` with the reason. */
    public function find(string $kind, string $key): array
    {
        if ($key === '' || strlen($key) > self::MAX_KEY_LENGTH) {
            return ['refused' => 'unknown'];
        }
        return $this->ask('license-offer', ['kind' => $kind, 'license_key' => $key, 'hops' => Hops::of($_SERVER)]);
    }

    /** The same, for an entitlement's renewal link. */
    public function findByToken(string $token, ?int $variationId): array
    {
        if (strlen($token) > self::MAX_KEY_LENGTH) {
            return ['refused' => 'unknown_link'];
        }
        return $this->ask('renewal-offer', ['token' => $token, 'variation_id' => $variationId]);
    }

    /** Why a purchase that has been lying in a cart must not be paid for now, or null. An outage stops no sale. */
    public function objectionTo(Purchase $purchase): ?string
    {
        $offer = $purchase->hasToken
            ? $this->findByToken($purchase->key, $purchase->variationId)
            : $this->find($purchase->kind, $purchase->key);
        $refused = $offer['refused'] ?? null;
        if ($refused === 'unavailable') {
            return null;
        }
        $isCurrent = $refused === null
            && $offer['variation_id'] === $purchase->heldId
            && $offer['quantity'] === $purchase->quantity;
        if ($isCurrent) {
            return null;
        }
        return $purchase->hasToken
            ? __('What you are renewing has changed since you opened its link. Please open it again.', 'gatehouse')
            : __('The licence has changed since you opened its link. Please open the link again.', 'gatehouse');
    }

    private function ask(string $route, array $question): array
    {
        $answer = $this->client->ask($route, $question);
        return ($answer === null ? null : $answer->json()['data'] ?? null) ?? ['refused' => 'unavailable'];
    }
}
