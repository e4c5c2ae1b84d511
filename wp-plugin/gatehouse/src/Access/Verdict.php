<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** Whether one user may open one resource, and why. */
final class Verdict
{
    public const NOT_PROTECTED = 'not_protected';
    public const ADMIN_BYPASS = 'admin_bypass';
    public const PLAN_GRANT = 'plan_grant';
    public const DRIP_LOCKED = 'drip_locked';
    public const PAUSED = 'membership_paused';
    public const NO_GRANT = 'no_grant';

    // The sidecar has no need of these two.
    public const CAN_EDIT = 'can_edit';
    public const UNAVAILABLE = 'unavailable';

    private const OPEN = [self::NOT_PROTECTED, self::ADMIN_BYPASS, self::PLAN_GRANT, self::CAN_EDIT];

    public bool $allowed;
    public string $reason;

    /** A Unix time, while it is drip-locked. */
    public ?int $unlocksAt;
    public Member $member;

    private Coverage $coverage;

    private function __construct(string $reason, Coverage $coverage, Member $member, ?int $unlocksAt = null)
    {
        $this->allowed = in_array($reason, self::OPEN, true);
        $this->reason = $reason;
        $this->coverage = $coverage;
        $this->member = $member;
        $this->unlocksAt = $unlocksAt;
    }

    public static function of(Coverage $coverage, Member $member): self
    {
        if (!$coverage->isProtected && !$coverage->isUnknown) {
            return new self(self::NOT_PROTECTED, $coverage, $member);
        }
        if ($member->bypasses()) {
            return new self(self::ADMIN_BYPASS, $coverage, $member);
        }
        if ($coverage->isUnknown || $member->isUnknown) {
            return new self(self::UNAVAILABLE, $coverage, $member);
        }
        $earliest = null;
        $isPaused = false;
        foreach ($coverage->rules as $rule) {
            $unlock = $member->unlockOf($rule);
            if ($unlock !== null && $unlock <= $member->now()) {
                return new self(self::PLAN_GRANT, $coverage, $member);
            }
            $earliest = $unlock === null ? $earliest : min($unlock, $earliest ?? $unlock);
            $isPaused = $isPaused || $member->hasPaused($rule->planId);
        }
        return $earliest === null
            ? new self($isPaused ? self::PAUSED : self::NO_GRANT, $coverage, $member)
            : new self(self::DRIP_LOCKED, $coverage, $member, $earliest);
    }

    public function forEditor(): self
    {
        return new self(self::CAN_EDIT, $this->coverage, $this->member);
    }

    public function isProtected(): bool
    {
        return $this->reason !== self::NOT_PROTECTED;
    }

    /** @return Plan[] Those with a rule for it, by id, the lowest level first. */
    public function plans(): array
    {
        $ids = array_column($this->coverage->rules, 'planId', 'planId');
        return array_intersect_key(Access::site()->plans, $ids);
    }

    /**
     * One of the protection's settings. Null means the site's default.
     *
     * @return mixed
     */
    public function setting(string $name)
    {
        return $this->coverage->settings[$name] ?? null;
    }
}
