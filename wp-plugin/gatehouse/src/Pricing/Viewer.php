<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

use Gatehouse\Access\Access;
use Gatehouse\Access\Grant;
use Gatehouse\Database;

/** What the current user has in a group. It only picks words: the sidecar decides again when a link is followed. */
final class Viewer
{
    /** @var Grant[] By plan. */
    private array $grants = [];

    /** @var array<int, array{0: ?string, 1: ?string}> By plan that renews: its price and currency, if we bill it. */
    private array $renewing = [];
    private bool $hasUpgradePath;

    public function __construct(Group $group)
    {
        $this->hasUpgradePath = $group->hasUpgradePath;
        $member = Access::member();
        foreach ($member->grants as $grant) {
            if (isset($group->plans[$grant->planId]) && in_array($grant->status, ['active', 'paused'], true)) {
                $this->grants[$grant->planId] = $grant;
            }
        }
        $sql = "SELECT JSON_ARRAY(plan_id, s.price_id, s.currency)
            FROM {grant_sources} g JOIN {entitlements} e ON e.id = g.entitlement_id
            LEFT JOIN {subscriptions} s ON s.id = IF(LOCATE('gatehouse:sub_', e.subscription_ref) = 1,
                CAST(SUBSTRING_INDEX(e.subscription_ref, '_', -1) AS UNSIGNED), 0)
            WHERE g.user_id = %d AND e.renewal = 'automatic' AND e.status != 'cancelled'";
        foreach ($this->grants === [] ? [] : Database::column($sql, (string) $member->id) as $row) {
            [$planId, $price, $currency] = json_decode($row, true);
            if (isset($this->grants[$planId])) {
                $this->renewing[$planId] = [$price, $currency];
            }
        }
    }

    public function grantOn(int $planId): ?Grant
    {
        return $this->grants[$planId] ?? null;
    }

    public function pays(Offer $offer): bool
    {
        return $offer->price !== null && in_array($offer->price, array_column($this->renewing, 0), true);
    }

    /** Whether the offer's link would change a subscription of ours, so that no trial or discount applies. */
    public function switchesTo(Offer $offer): bool
    {
        return $this->hasUpgradePath && $offer->isRecurring
            && in_array($offer->currency, array_column($this->renewing, 1), true);
    }

    /** Whether buying it takes the place of what they have. */
    public function changesTo(int $planId): bool
    {
        return $this->hasUpgradePath && (isset($this->grants[$planId]) ? $this->renewing : $this->grants) !== [];
    }

    public function mayBuy(int $planId, Offer $offer): bool
    {
        $grant = $this->grantOn($planId);
        if (isset($this->renewing[$planId])) {
            // Which of a shop's products they pay for is not known here.
            return $this->hasUpgradePath && $this->renewing[$planId][0] !== null && !$this->pays($offer);
        }
        return $grant === null || $grant->expiresAt !== null;
    }
}
