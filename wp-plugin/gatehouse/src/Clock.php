<?php

declare(strict_types=1);

namespace Gatehouse;

final class Clock
{
    public static function now(): int
    {
        return self::testTime() ?? time();
    }

    /** Where the sidecar's test clock stands, once it has been set. Only the demo defines the constant. */
    public static function testTime(): ?int
    {
        $setting = defined('GATEHOUSE_TEST_CLOCK') ? Database::setting('test_clock') : null;
        return $setting === null ? null : (int) strtotime($setting);
    }
}
