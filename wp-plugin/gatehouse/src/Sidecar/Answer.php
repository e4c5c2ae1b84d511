<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

final class Answer
{
    private const PASSED_ON = [
        'Cache-Control',
        'Content-Disposition',
        'Content-Length',
        'Content-MD5',
        'Content-Type',
        'Gatehouse-Keys',
        'Gatehouse-Signature',
        'Idempotent-Replayed',
        'Location',
        'Retry-After',
        'X-Content-Type-Options',
        'X-Request-Id',
    ];

    public int $status = 0;
    /** @var array<string, string> Only those that the caller should see. */
    public array $headers = [];
    public string $body = '';

    public static function withJson(int $status, array $body): self
    {
        $answer = new self();
        $answer->status = $status;
        $flags = JSON_INVALID_UTF8_SUBSTITUTE | JSON_UNESCAPED_SLASHES | JSON_UNESCAPED_UNICODE;
        $answer->body = (string) json_encode($body, $flags);
        $answer->headers = [
            'Cache-Control' => 'no-store',
            'Content-Length' => (string) strlen($answer->body),
            'Content-Type' => 'application/json; charset=utf-8',
        ];
        return $answer;
    }

    public static function unavailable(array $body): self
    {
        $answer = self::withJson(503, $body);
        $answer->headers['Retry-After'] = '30';
        return $answer;
    }

    public function json(): array
    {
        return (array) json_decode($this->body, true);
    }

    public function readHeaderLine(string $line): void
    {
        if (preg_match('~^HTTP/\S+ (\d{3})~', $line, $match)) {
            $this->status = (int) $match[1];
        }
        foreach (self::PASSED_ON as $name) {
            if (stripos($line, "$name:") === 0) {
                $this->headers[$name] = trim(substr($line, strlen($name) + 1));
            }
        }
    }

    /** JSON is one too when it may be of any length. */
    public function isFile(): bool
    {
        return preg_match('~^(application/(zip|pdf)|text/csv)~', $this->headers['Content-Type'] ?? '') === 1
            || ($this->isJson() && isset($this->headers['Content-Disposition']));
    }

    public function isJson(): bool
    {
        return strpos($this->headers['Content-Type'] ?? '', 'application/json') === 0;
    }

    /** False for a proxy's error page, or for another program that has taken the port. */
    public function isFromSidecar(): bool
    {
        return isset($this->headers['X-Request-Id']) && ($this->isJson() || $this->isFile() || $this->status === 302);
    }

    /** Replaces whatever WordPress and other plugins have set. */
    public function sendHeaders(): void
    {
        header_remove();
        foreach ($this->headers as $name => $value) {
            header("$name: $value");
        }
        // WordPress sets a whole status line, which http_response_code() does not replace.
        header('X-Robots-Tag: noindex', true, $this->status);
    }
}
