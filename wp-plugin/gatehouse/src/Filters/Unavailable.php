<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

use Gatehouse\Sidecar\Answer;

/** The sidecar could not supply what a filter needs, so the call cannot be answered as the site's code would have it. */
final class Unavailable extends \RuntimeException
{
    /** @return array The answer's data. */
    public static function unless(?Answer $answer): array
    {
        if ($answer === null || $answer->status !== 200) {
            throw new self('The sidecar is not answering. Try again shortly.');
        }
        return $answer->json()['data'];
    }
}
