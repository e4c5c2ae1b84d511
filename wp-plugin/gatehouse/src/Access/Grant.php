<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** One member on one plan, as it stands now. Its dates are Unix times. */
final class Grant
{
    public int $id;
    public int $planId;

    /** `scheduled`, `active`, `paused`, `expired` or `revoked`. */
    public string $status;
    public int $startsAt;
    public ?int $expiresAt;
    public ?int $trialEndsAt;

    /** @var int[] Its plan, and those that the plan includes. */
    public array $reach = [];

    public function __construct(array $row, int $now)
    {
        [$this->id, $this->planId, $this->startsAt, $openUntil, $pausedUntil, $endsAs] = $row;
        [6 => $this->expiresAt, 7 => $this->trialEndsAt] = $row;
        if ($now < $this->startsAt) {
            $this->status = 'scheduled';
        } elseif ($now <= $openUntil) {
            $this->status = 'active';
        } else {
            $this->status = $now <= $pausedUntil ? 'paused' : $endsAs;
        }
    }
}
