<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

/** One HTTP exchange. WordPress's own client can neither pass a download through nor time only the wait for it. */
final class Transfer
{
    private const CONNECT_LIMIT_MS = 1000;
    private const DOWNLOAD_STALL_SECONDS = 30;

    private Call $call;
    private Answer $answer;
    private float $deadline;
    private bool $wasSent = false;
    private bool $timedOut = false;

    public function __construct(Call $call, float $deadline)
    {
        $this->call = $call;
        $this->answer = new Answer();
        $this->deadline = $deadline;
    }

    /** Null when no whole answer came from a sidecar. */
    public function run(string $address): ?Answer
    {
        $curl = curl_init($address . $this->call->path);
        curl_setopt_array($curl, $this->options() + $this->bodyOptions());
        $multi = curl_multi_init();
        curl_multi_add_handle($multi, $curl);
        while (curl_multi_exec($multi, $isRunning) === CURLM_OK && $isRunning && microtime(true) < $this->deadline) {
            curl_multi_select($multi, 0.01);
        }
        $result = curl_multi_info_read($multi)['result'] ?? CURLE_OPERATION_TIMEDOUT;
        $this->timedOut = $result === CURLE_OPERATION_TIMEDOUT;
        $this->wasSent = curl_getinfo($curl, CURLINFO_REQUEST_SIZE) > 0;
        curl_multi_remove_handle($multi, $curl);
        curl_multi_close($multi);
        return $result === CURLE_OK && $this->answer->isFromSidecar() ? $this->answer : null;
    }

    /** If so, the sidecar may have acted on the call, and it must not go to another. */
    public function wasSent(): bool
    {
        return $this->wasSent;
    }

    public function timedOut(): bool
    {
        return $this->timedOut;
    }

    private function options(): array
    {
        $headers = ['Expect:'];
        foreach ($this->call->headers as $name => $value) {
            $headers[] = "$name: " . strtr($value, "\r\n\0", '   ');
        }
        return [
            CURLOPT_CUSTOMREQUEST => $this->call->method,
            CURLOPT_HTTPHEADER => $headers,
            CURLOPT_PROTOCOLS => CURLPROTO_HTTP | CURLPROTO_HTTPS,
            CURLOPT_PROXY => '',
            CURLOPT_NOSIGNAL => true,
            CURLOPT_CONNECTTIMEOUT_MS => self::CONNECT_LIMIT_MS,
            CURLOPT_HEADERFUNCTION => function ($curl, string $line): int {
                $this->answer->readHeaderLine($line);
                return strlen($line);
            },
            CURLOPT_WRITEFUNCTION => fn ($curl, string $chunk): int => $this->receive($chunk),
        ];
    }

    private function bodyOptions(): array
    {
        $path = $this->call->uploadPath;
        if ($path !== null) {
            $file = fopen($path, 'rb');
            return [CURLOPT_UPLOAD => true, CURLOPT_INFILE => $file, CURLOPT_INFILESIZE => filesize($path)];
        }
        return $this->call->method === 'GET' ? [] : [CURLOPT_POSTFIELDS => $this->call->body];
    }

    private function receive(string $chunk): int
    {
        if ($this->call->onFileChunk !== null && $this->answer->isFile()) {
            ($this->call->onFileChunk)($this->answer, $chunk);
            $this->deadline = microtime(true) + self::DOWNLOAD_STALL_SECONDS;
        } else {
            $this->answer->body .= $chunk;
        }
        return strlen($chunk);
    }
}
