<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

/** Sends the sidecar's answer to the caller, with nothing of WordPress's around it. */
final class Output
{
    /** @var callable|null */
    private $beforeFirstByte;
    private bool $hasBegun = false;

    public function __construct(?callable $beforeFirstByte = null)
    {
        $this->beforeFirstByte = $beforeFirstByte;
    }

    public function hasBegun(): bool
    {
        return $this->hasBegun;
    }

    public function write(Answer $answer, string $bytes): void
    {
        if (!$this->hasBegun) {
            $this->begin($answer);
        }
        echo $bytes;
        flush();
    }

    /** A download that breaks off just stops. Its length tells the client that it is incomplete. */
    public function finish(Answer $answer): void
    {
        if (!$this->hasBegun) {
            $this->write($answer, $answer->body);
        }
        exit;
    }

    private function begin(Answer $answer): void
    {
        $this->hasBegun = true;
        if ($this->beforeFirstByte !== null) {
            ($this->beforeFirstByte)();
        }
        // Buffers would hold a whole download in memory, and other plugins' stray output would corrupt it.
        for ($level = ob_get_level(); $level > 0; $level--) {
            ob_end_clean();
        }
        $answer->sendHeaders();
        if ($answer->isFile() && function_exists('set_time_limit')) {
            set_time_limit(0);
        }
    }
}
