<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use Gatehouse\Access\Grant;
use Gatehouse\Access\Rule;
use Gatehouse\Database;

/** What an active grant opens and when: each resource once, at its earliest unlock. */
final class Library
{
    /** @var array<array{type: string, id: string, unlocksAt: int}> The open ones first, in the plan's order. */
    public array $items = [];
    public int $unlocked = 0;

    /** @param int[] $planIds Plans that the current user holds. Their other plans may open the same things sooner. */
    public function __construct(array $planIds)
    {
        $member = Access::member();
        $earliest = $items = $open = $upcoming = [];
        foreach (self::rulesOf(array_keys($member->heldPlans())) as $row) {
            $key = "$row->resource_type:$row->resource_id";
            $rule = new Rule((int) $row->plan_id, (int) $row->days, $row->date === null ? null : (int) $row->date);
            $earliest[$key] = min($member->unlockOf($rule), $earliest[$key] ?? PHP_INT_MAX);
            if (in_array($rule->planId, $planIds, true)) {
                $items[$key] = ['type' => $row->resource_type, 'id' => $row->resource_id];
            }
        }
        foreach ($items as $key => $item) {
            $item['unlocksAt'] = min($earliest[$key], $earliest["{$item['type']}:*"] ?? PHP_INT_MAX);
            if ($item['unlocksAt'] <= $member->now()) {
                $open[] = $item;
            } else {
                $upcoming[] = $item;
            }
        }
        $this->items = [...$open, ...$upcoming];
        $this->unlocked = count($open);
    }

    public static function of(Grant $grant): self
    {
        return new self($grant->reach);
    }

    public function progressBar(string $label = ''): string
    {
        $total = count($this->items);
        if ($total === 0) {
            return '';
        }
        /* translators: 1: items that are open, 2: all items, 3: a percentage */
        $words = __('%1$d of %2$d items unlocked (%3$d%%)', 'gatehouse');
        $text = sprintf($words, $this->unlocked, $total, round(100 * $this->unlocked / $total));
        return sprintf(
            '<p class="gatehouse-progress"><label>%s <progress max="%d" value="%d"></progress> %s</label></p>',
            Html::text($label),
            $total,
            $this->unlocked,
            Html::text($text)
        );
    }

    /**
     * @param int[] $planIds
     * @return object[]
     */
    private static function rulesOf(array $planIds): array
    {
        global $wpdb;
        $isRead = Database::execute(
            "SELECT resource_type, resource_id, plan_id, IF(drip_type = 'delayed', drip_delay_days, 0) AS days,
                IF(drip_type = 'fixed_date', TIMESTAMPDIFF(SECOND, '1970-01-01', drip_date), NULL) AS date
                FROM {plan_rules} WHERE plan_id IN (" . implode(',', $planIds) . ') ORDER BY sort_order, id'
        );
        return $isRead ? $wpdb->last_result : [];
    }
}
