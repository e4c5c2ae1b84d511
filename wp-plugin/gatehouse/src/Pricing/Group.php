<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

use Gatehouse\Access\Access;
use Gatehouse\Database;

/** A group of plans, as the sidecar has stored it for price boxes. */
final class Group
{
    public bool $hasUpgradePath;

    /** @var array<int, array> By plan, from the lowest up: `title`, `is_open`, `offers`, and the box's fields. */
    public array $plans = [];

    public static function read(int $id): ?self
    {
        $sql = 'SELECT JSON_ARRAY(g.upgrade_path, p.id, p.title, box, offers,
                IF(scheduled_at <= %s, scheduled_status, p.status))
            FROM {plan_groups} g LEFT JOIN {group_plans} ON group_id = g.id LEFT JOIN {plans} p ON p.id = plan_id
            WHERE g.id = %d ORDER BY position';
        $rows = Database::column($sql, gmdate('Y-m-d H:i:s.999', Access::site()->now), (string) $id);
        $group = new self();
        foreach ($rows as $row) {
            [$hasUpgradePath, $planId, $title, $box, $offers, $status] = json_decode($row, true);
            $group->hasUpgradePath = (bool) $hasUpgradePath;
            if ($planId !== null) {
                $group->plans[$planId] = [
                    'title' => $title,
                    'is_open' => $status === 'active' && $offers !== null,
                    'offers' => json_decode($offers ?? 'null', true),
                ] + json_decode($box, true);
            }
        }
        return $rows === [] ? null : $group;
    }
}
