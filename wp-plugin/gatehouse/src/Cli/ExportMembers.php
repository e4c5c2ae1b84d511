<?php

declare(strict_types=1);

namespace Gatehouse\Cli;

use Gatehouse\Sidecar\Answer;
use Gatehouse\Sidecar\Call;
use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Pairing;
use Gatehouse\Sidecar\Token;
use WP_CLI;

final class ExportMembers
{
    private const WAIT_SECONDS = 30.0;

    private Client $client;
    private Pairing $pairing;

    public function __construct(Client $client, Pairing $pairing)
    {
        $this->client = $client;
        $this->pairing = $pairing;
    }

    public function register(): void
    {
        if (defined('WP_CLI') && WP_CLI) {
            WP_CLI::add_command('fchub-membership export-members', [$this, 'run']);
        }
    }

    /**
     * Writes members and their plans as CSV or JSON.
     *
     * ## OPTIONS
     *
     * [--plan=<slug>]
     * : Only this plan's members. Its id will do too.
     *
     * [--status=<status>]
     * : Only those that are scheduled, active, paused, expired or revoked.
     *
     * [--format=<format>]
     * : csv, which is the default, or json.
     *
     * [--output=<file>]
     * : Where to write, in place of standard output.
     */
    public function run(array $arguments, array $flags): void
    {
        $query = array_intersect_key($flags, array_flip(['plan', 'status', 'format']));
        $path = $flags['output'] ?? '-';
        if (array_filter($query + [$path], 'is_string') !== $query + [$path]) {
            WP_CLI::error('Each option needs a value, as in --plan=pro.');
        }
        $failure = $path === '-' ? $this->download($query, STDOUT) : $this->save($query, $path);
        if ($failure !== null) {
            WP_CLI::error($failure);
        }
        if ($path !== '-') {
            WP_CLI::success("The members are in $path.");
        }
    }

    /** Only its owner can read the file. An export that fails leaves an older one as it was. */
    private function save(array $query, string $path): ?string
    {
        if (is_dir($path) || !is_dir(dirname($path)) || !is_writable(dirname($path))) {
            return "$path cannot be written.";
        }
        $partial = (string) tempnam(dirname($path), 'members-');
        $file = fopen($partial, 'wb');
        $failure = $this->download($query, $file);
        fclose($file);
        if ($failure === null && rename($partial, $path)) {
            return null;
        }
        unlink($partial);
        return $failure ?? "$path cannot be written.";
    }

    /**
     * @param resource $file
     * @return string|null What went wrong.
     */
    private function download(array $query, $file): ?string
    {
        $path = rtrim('/v1/exports/members?' . http_build_query($query, '', '&'), '?');
        $call = new Call('GET', $path, self::WAIT_SECONDS);
        // Whoever can run WP-CLI can read the database anyway.
        $claims = ['user' => 0, 'capabilities' => ['gatehouse_memberships_read'], 'method' => 'GET', 'path' => $path];
        $call->headers[Token::HEADER] = Token::sign($claims, (string) $this->pairing->secret());
        $isWhole = true;
        $call->onFileChunk = static function (Answer $answer, string $chunk) use ($file, &$isWhole): void {
            $isWhole = $isWhole && fwrite($file, $chunk) === strlen($chunk);
        };
        $answer = $this->client->send($call);
        if ($answer === null) {
            return 'The sidecar is not answering, or stopped before the end.';
        }
        if (!$answer->isFile()) {
            return $answer->json()['error']['message'] ?? "The sidecar answered with status $answer->status.";
        }
        return $isWhole ? null : 'Not all of the export could be written.';
    }
}
