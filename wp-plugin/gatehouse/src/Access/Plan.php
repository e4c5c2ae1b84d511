<?php

declare(strict_types=1);

namespace Gatehouse\Access;

final class Plan
{
    public int $id;
    public string $slug;
    public string $title;
    public string $status;
    public int $level;
    public ?string $message;
    public ?string $redirectUrl;

    public function __construct(array $row)
    {
        [$this->id, $this->slug, $this->title, $this->status, $this->level, $this->message, $this->redirectUrl] = $row;
    }
}
