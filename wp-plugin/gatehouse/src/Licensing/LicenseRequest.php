<?php

declare(strict_types=1);

namespace Gatehouse\Licensing;

use Gatehouse\Sidecar\Answer;
use Gatehouse\Sidecar\Call;
use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Hops;
use Gatehouse\Sidecar\Output;
use Gatehouse\Sidecar\Pairing;
use Gatehouse\Sidecar\Token;

/** The licence call in hand. It must be read before WordPress adds slashes to the input. */
final class LicenseRequest
{
    private const RELAY_HEADER = 'X-Gatehouse-Relay';
    private const ANSWER_WITHIN_SECONDS = 3.5;
    private const LEAST_WAIT_SECONDS = 2.0;

    // One byte past the sidecar's limit, so that it is the sidecar that refuses.
    private const MAX_BODY_BYTES = 64 * 1024 + 1;

    public LicenseCall $call;

    private Pairing $pairing;
    private Output $output;
    private array $query;
    private array $form;
    private array $server;
    private string $contentType;
    private string $body;

    public function __construct(LicenseCall $call, Pairing $pairing)
    {
        $this->call = $call;
        $this->pairing = $pairing;
        $this->output = new Output([OutageGuard::class, 'standDown']);
        $this->query = $_GET;
        $this->form = $_POST;
        $this->server = $_SERVER;
        $this->contentType = (string) ($_SERVER['CONTENT_TYPE'] ?? '');
        $this->body = (string) file_get_contents('php://input', false, null, 0, self::MAX_BODY_BYTES);
        // PHP has taken a multipart body apart, and does not keep it.
        if (stripos($this->contentType, 'multipart/') === 0) {
            $this->contentType = 'application/x-www-form-urlencoded';
            $this->body = http_build_query($_POST, '', '&');
        }
    }

    public function parameters(): array
    {
        return (array) json_decode($this->body, true) + $this->form + $this->query;
    }

    /** @param array $changes Parameters to send in place of the caller's. */
    public function send(array $changes = [], ?bool $isStaging = null, ?string $action = null): Answer
    {
        $query = http_build_query([$this->call->parameter => $action ?? $this->call->action] + $this->query, '', '&');
        $method = $this->server['REQUEST_METHOD'] === 'HEAD' ? 'GET' : $this->server['REQUEST_METHOD'];
        $call = new Call($changes ? 'POST' : $method, "{$this->call->path}?$query", $this->secondsLeft());
        $call->body = $changes
            ? (string) json_encode($changes + $this->parameters(), JSON_INVALID_UTF8_SUBSTITUTE)
            : $this->body;
        $call->headers = [
            'Content-Type' => $changes ? 'application/json' : $this->contentType,
            'User-Agent' => (string) ($this->server['HTTP_USER_AGENT'] ?? ''),
            self::RELAY_HEADER => $this->vouch($isStaging),
        ];
        $call->onFileChunk = \Closure::fromCallable([$this->output, 'write']);
        return (new Client($this->pairing))->send($call) ?? LicenseCall::outage();
    }

    public function secondsLeft(): float
    {
        $elapsed = microtime(true) - (float) $this->server['REQUEST_TIME_FLOAT'];
        return max(self::LEAST_WAIT_SECONDS, self::ANSWER_WITHIN_SECONDS - $elapsed);
    }

    public function finish(Answer $answer): void
    {
        if (isset($this->server['HTTP_X_GATEHOUSE_RELAY'])) {
            $answer->headers[self::RELAY_HEADER] = 'answered';
        }
        $this->output->finish($answer);
    }

    /** Tells the sidecar the addresses that the call came through, so that it can judge which of them to believe. */
    private function vouch(?bool $isStaging): string
    {
        $secret = (string) $this->pairing->secret();
        $handed = Token::verify((string) ($this->server['HTTP_X_GATEHOUSE_RELAY'] ?? ''), $secret, 'handed-call');
        $claims = ['aud' => 'forwarded-call', 'hops' => $handed['hops'] ?? Hops::of($this->server)];
        return Token::sign($claims + ($isStaging === null ? [] : ['isStaging' => $isStaging]), $secret);
    }
}
