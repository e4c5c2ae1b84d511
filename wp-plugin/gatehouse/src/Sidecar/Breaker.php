<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

/**
 * Waiting on a hung sidecar would tie up every PHP worker and take the site down with it. So after a timeout, and
 * before a long wait, a sidecar must first answer a probe. One that has recovered is back in use within two seconds.
 */
final class Breaker
{
    private const LONGEST_UNPROBED_WAIT_SECONDS = 4.0;
    private const REMEMBER_SECONDS = 300;

    private const PATIENT_PROBE_SECONDS = 0.5;
    private const PATIENT_PROBE_EVERY_SECONDS = 2;
    private const GLANCE_SECONDS = 0.025;

    private string $address;
    private string $transient;

    public function __construct(string $address)
    {
        $this->address = $address;
        $this->transient = 'gatehouse_timed_out_' . md5($address);
    }

    public function noteTimeout(): void
    {
        // Without an expiry it is autoloaded.
        set_transient($this->transient, microtime(true));
    }

    public function allowsWaiting(float $seconds): bool
    {
        $sinceTimeout = microtime(true) - $this->timedOutAt();
        if ($sinceTimeout > self::REMEMBER_SECONDS) {
            return $seconds <= self::LONGEST_UNPROBED_WAIT_SECONDS || $this->probe(self::LONGEST_UNPROBED_WAIT_SECONDS);
        }
        $isPatient = $sinceTimeout > self::PATIENT_PROBE_EVERY_SECONDS;
        $isAlive = $this->probe($isPatient ? self::PATIENT_PROBE_SECONDS : self::GLANCE_SECONDS);
        if ($isAlive) {
            delete_transient($this->transient);
        }
        return $isAlive;
    }

    /** Asking for a transient that does not exist would cost every licence call two queries. */
    private function timedOutAt(): float
    {
        $mayExist = wp_using_ext_object_cache() || isset(wp_load_alloptions()["_transient_$this->transient"]);
        return $mayExist ? (float) get_transient($this->transient) : 0.0;
    }

    private function probe(float $seconds): bool
    {
        $transfer = new Transfer(new Call('GET', '/healthz', $seconds), microtime(true) + $seconds);
        $answer = $transfer->run($this->address);
        // A glance is too short to count against a sidecar that is merely far away.
        if ($transfer->timedOut() && $seconds > self::GLANCE_SECONDS) {
            $this->noteTimeout();
        }
        return $answer !== null;
    }
}
