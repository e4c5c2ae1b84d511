<?php

declare(strict_types=1);

namespace Gatehouse\Access;

use WP_Post;

/** A user with their grants. A guest has id 0 and none. */
final class Member
{
    public int $id;

    /** @var Grant[] Of any status, by id. */
    public array $grants = [];

    /** The grants could not be read. */
    public bool $isUnknown;

    private Site $site;
    private ?bool $bypasses = null;

    /** @var array<int, int> By plan, like the next two. */
    private array $clocks = [];
    private array $held = [];
    private array $paused = [];
    private array $unlocks = [];

    /** @param array[]|null $rows One for each grant and plan that it reaches. */
    public function __construct(int $id, ?array $rows, Site $site)
    {
        $this->id = $id;
        $this->site = $site;
        $this->isUnknown = $rows === null;
        foreach ($rows ?? [] as $row) {
            $grant = $this->grants[$row[0]] ??= new Grant($row, $site->now);
            $grant->reach[] = $planId = $row[8];
            $this->clocks[$planId] = min($grant->startsAt, $this->clocks[$planId] ?? PHP_INT_MAX);
            if ($grant->status === 'active') {
                $this->held[$planId] = true;
            } elseif ($grant->status === 'paused') {
                $this->paused[$planId] = true;
            }
        }
        ksort($this->grants);
    }

    /** Directly, or through a plan that includes it. */
    public function holds(int $planId): bool
    {
        return isset($this->held[$planId]);
    }

    public function holdsSlug(string $slug): bool
    {
        $plan = $this->site->planBySlug($slug);
        return $plan !== null && $this->holds($plan->id);
    }

    /** @return Plan[] By id, with the included ones. */
    public function heldPlans(): array
    {
        return array_intersect_key($this->site->plans, $this->held);
    }

    /** @return Grant[] */
    public function activeGrants(): array
    {
        return array_filter($this->grants, static fn (Grant $grant): bool => $grant->status === 'active');
    }

    public function hasPaused(int $planId): bool
    {
        return isset($this->paused[$planId]);
    }

    /** Null unless the rule's plan is held. */
    public function unlockOf(Rule $rule): ?int
    {
        if (!isset($this->held[$rule->planId])) {
            return null;
        }
        return $rule->date
            ?? ($this->unlocks[$rule->planId][$rule->delayDays] ??= $rule->unlocksAt($this->clocks[$rule->planId]));
    }

    /** The longest delay that has run out, on a plan that is held. */
    public function daysOn(int $planId): int
    {
        $days = intdiv($this->site->now - $this->clocks[$planId], DAY_IN_SECONDS) + 2;
        while ($days > 0 && $this->unlockOf(new Rule($planId, $days)) > $this->site->now) {
            $days--;
        }
        return $days;
    }

    public function now(): int
    {
        return $this->site->now;
    }

    /** An administrator, while the site lets them open everything. */
    public function bypasses(): bool
    {
        return $this->bypasses ??= $this->id !== 0
            && $this->site->setting('admin_bypass')
            && $this->can('manage_options');
    }

    /** Whoever edits a post also needs its files. */
    public function canEdit(WP_Post $post): bool
    {
        if ($this->id === 0 || !post_type_exists($post->post_type)) {
            return false;
        }
        return $this->can('edit_post', $post->ID)
            || ($post->post_type === 'attachment' && $post->post_parent && $this->can('edit_post', $post->post_parent));
    }

    public function can(string $capability, int ...$ids): bool
    {
        // Given an id, WordPress would work the user's capabilities out anew.
        return user_can($this->id === get_current_user_id() ? wp_get_current_user() : $this->id, $capability, ...$ids);
    }
}
