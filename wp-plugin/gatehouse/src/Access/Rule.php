<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** A plan's way into a resource. */
final class Rule
{
    public int $planId;
    public int $delayDays;
    public ?int $date;

    public function __construct(int $planId, int $delayDays = 0, ?int $date = null)
    {
        $this->planId = $planId;
        $this->delayDays = $delayDays;
        $this->date = $date;
    }

    /** @param int $clock When the member first had the plan. */
    public function unlocksAt(int $clock): int
    {
        return $this->date ?? ($this->delayDays === 0 ? $clock : self::addDays($clock, $this->delayDays));
    }

    /** Keeps the wall time. A skipped time moves on by the gap, and a repeated time is its first occurrence. */
    private static function addDays(int $start, int $days): int
    {
        static $zone = null;
        $name = wp_timezone_string();
        $zone = $zone !== null && $zone->getName() === $name ? $zone : new \DateTimeZone($name);
        $offsetAt = static fn (int $instant): int => $zone->getOffset(new \DateTimeImmutable("@$instant"));

        $wall = $start + $offsetAt($start) + $days * DAY_IN_SECONDS;
        $before = $offsetAt($wall - DAY_IN_SECONDS);
        $after = $offsetAt($wall + DAY_IN_SECONDS);
        $isOnlyAfter = $offsetAt($wall - $before) !== $before && $offsetAt($wall - $after) === $after;
        return $wall - ($isOnlyAfter ? $after : $before);
    }
}
