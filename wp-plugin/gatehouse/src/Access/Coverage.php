<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** What the rules say of one resource, whoever asks. */
final class Coverage
{
    public bool $isProtected = false;

    /** The rules could not be read. */
    public bool $isUnknown = false;

    /** @var Rule[] */
    public array $rules = [];

    /** The settings of the nearest protection that locks it. */
    public ?array $settings = null;
}
