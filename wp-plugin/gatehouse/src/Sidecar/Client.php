<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

/** Sends a call to the first sidecar that takes it. */
final class Client
{
    private Pairing $pairing;

    public function __construct(Pairing $pairing)
    {
        $this->pairing = $pairing;
    }

    /** Calls one of the routes that exist for the plugin alone. Null when no sidecar answered. */
    public function ask(string $route, array $body, float $waitSeconds = 3.0, array $headers = []): ?Answer
    {
        $call = new Call('POST', "/v1/plugin/$route", $waitSeconds);
        $call->body = (string) json_encode($body, JSON_INVALID_UTF8_SUBSTITUTE);
        $call->headers = $headers;
        $call->headers[Token::HEADER] = Token::sign([
            'user' => 0,
            'capabilities' => ['gatehouse_plugin_write'],
            'method' => $call->method,
            'path' => $call->path,
        ], (string) $this->pairing->secret());
        return $this->send($call);
    }

    /** Null when no sidecar answered. */
    public function send(Call $call): ?Answer
    {
        $deadline = microtime(true) + $call->waitSeconds;
        foreach (extension_loaded('curl') ? $this->pairing->addresses() : [] as $address) {
            $breaker = new Breaker($address);
            if (microtime(true) >= $deadline || !$breaker->allowsWaiting($call->waitSeconds)) {
                continue;
            }
            $transfer = new Transfer($call, $deadline);
            $answer = $transfer->run($address);
            if ($transfer->timedOut()) {
                $breaker->noteTimeout();
            }
            if ($answer !== null || $transfer->wasSent()) {
                return $answer;
            }
        }
        return null;
    }
}
