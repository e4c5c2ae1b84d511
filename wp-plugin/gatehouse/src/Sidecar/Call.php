<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

/** A request for the sidecar. */
final class Call
{
    public string $method;
    /** With its query, already encoded. */
    public string $path;
    public float $waitSeconds;
    /** @var array<string, string> */
    public array $headers = [];
    public string $body = '';
    /** A file to send in place of the body. */
    public ?string $uploadPath = null;
    /** Called with the answer and each chunk of a file, which is then not kept in memory. */
    public ?\Closure $onFileChunk = null;

    public function __construct(string $method, string $path, float $waitSeconds)
    {
        $this->method = $method;
        $this->path = $path;
        $this->waitSeconds = $waitSeconds;
    }
}
