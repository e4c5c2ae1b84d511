<?php

declare(strict_types=1);

namespace Gatehouse\Requests;

use WP_Error;

/** What the sidecar can ask of a shop plugin. A WP_Error is a failure that may pass. */
interface Store
{
    public function isActive(): bool;

    /**
     * @param string $type `order`, `subscription` or `product`.
     * @return array|null The inbox payload, or nothing when there is no such record.
     */
    public function report(string $type, int $id): ?array;

    /** @return array An Outcome. */
    public function refund(array $instruction): array;

    /** The Outcome of a refund that was cut short, if the store shows that it went through. */
    public function findRefund(array $instruction): ?array;

    /**
     * @param string $when `now`, `period_end`, or `never` after all.
     * @return array|WP_Error An Outcome.
     */
    public function endSubscription(int $id, string $when);
}
