<?php

declare(strict_types=1);

namespace Gatehouse\Members;

/** Fires the actions that code written for FCHub Memberships listens to. */
final class Hooks
{
    public static function fire(string $type, array $data): void
    {
        [$family, $name] = explode('.', $type, 2) + ['', ''];
        $actions = [];
        if ($family === 'plan') {
            $actions = self::ofPlan($name, $data);
        } elseif ($family === 'membership') {
            $actions = isset($data['grant']) ? self::ofGrant($name, $data) : self::ofMember($name, $data);
        }
        foreach ($actions as [$action, $arguments]) {
            do_action("fchub_memberships/$action", ...$arguments);
        }
    }

    private static function ofPlan(string $name, array $data): array
    {
        $plan = $data['plan'];
        $values = $plan + ['rules' => $data['resources'] ?? []];
        $changes = array_intersect_key($values, array_flip($data['changes'] ?? []));
        return [
            'created' => [['plan_created', [$plan]]],
            'updated' => [['plan_updated', [$plan, $changes]]],
            'deleted' => [['plan_deleted', [$plan['id']]]],
            'status_changed' => [['plan_status_scheduled_change', [$plan, $data['previous_status'] ?? null]]],
        ][$name] ?? [];
    }

    private static function ofMember(string $name, array $data): array
    {
        $isChangeOfPlan = $name === 'plan_replaced' || $name === 'plan_upgraded';
        return $isChangeOfPlan ? [[$name, [$data['user_id'], $data['plan_id'], $data['old_plan_ids']]]] : [];
    }

    private static function ofGrant(string $name, array $data): array
    {
        $grant = $data['grant'];
        ['user_id' => $userId, 'plan_id' => $planId, 'reason' => $reason] = $grant;
        $context = array_intersect_key($grant, array_flip(['source_type', 'source_id', 'expires_at', 'trial_ends_at']));
        $termEnded = $reason === 'membership_term_reached' ? [['grant_term_expired', [$grant]]] : [];
        $subscription = (object) ['id' => $data['subscription'] ?? null];
        $unlocked = static fn (array $item): array => ['drip_unlocked', [$item, $grant, $userId]];
        return [
            'granted' => [['grant_created', [$userId, $planId, $context]]],
            'renewed' => [['grant_renewed', [($data['before'] ?? []) + $grant, $grant['renewal_count']]]],
            'revoked' => [['grant_revoked', [[$grant], $planId, $userId, $reason]]],
            'paused' => [['grant_paused', [$grant, $reason]]],
            'resumed' => [['grant_resumed', [$grant]]],
            'expired' => array_merge([['grant_expired', [$grant]]], $termEnded),
            'expiring_soon' => [['grant_expiring_soon', [$grant, $data['days_left'] ?? null]]],
            'anniversary' => [['grant_anniversary', [$grant, $data['days'] ?? null]]],
            'trial_started' => [['trial_started', [$context, $planId, $userId]]],
            'trial_expiring' => [['trial_expiring_soon', [$grant, $data['days_left'] ?? null]]],
            'trial_converted' => [['trial_converted', [$grant, $planId, $userId]]],
            'trial_expired' => [['trial_expired', [$grant]]],
            'drip_unlocked' => array_map($unlocked, $data['items'] ?? []),
            'drip_milestone' => [['drip_milestone_reached', [$grant, $data['percent'] ?? null, $userId]]],
            'payment_failed' => [['payment_failed', [[$grant], $subscription, $data]]],
        ][$name] ?? [];
    }
}
