<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

use Gatehouse\Database;

/** Finds the sidecars and their secret in the shared database, unless wp-config.php names them. */
final class Pairing
{
    private const IS_LIVE = 'seen_at > UTC_TIMESTAMP() - INTERVAL 2 MINUTE';

    /** @var string[]|null The stored secret, and then the live sidecars. */
    private ?array $preloaded = null;

    /** For a request that makes one call and ends. It reads all that it needs in one query. */
    public static function preloaded(): self
    {
        $pairing = new self();
        $row = Database::column(
            "SELECT CONCAT_WS(' ', value, (SELECT GROUP_CONCAT(url ORDER BY started_at SEPARATOR ' ') FROM {sidecars}
                WHERE " . self::IS_LIVE . ")) FROM {settings} WHERE name = 'pairing_secret'"
        );
        $pairing->preloaded = $row === [] ? null : explode(' ', $row[0]);
        return $pairing;
    }

    /** Null until a sidecar has started once. A staging copy, with another database or prefix, gets another. */
    public function secret(): ?string
    {
        global $wpdb;
        $shared = self::constant('GATEHOUSE_SECRET') ?? $this->preloaded[0] ?? Database::setting('pairing_secret');
        return $shared === null ? null : implode(':', [$shared, DB_NAME, $wpdb->prefix]);
    }

    /** @return string[] In the order to try them. */
    public function addresses(): array
    {
        $configured = self::constant('GATEHOUSE_SIDECAR_URL');
        return $configured === null ? $this->liveSidecars() : [rtrim($configured, '/')];
    }

    /** @return string[] Longest-running first. In a copy of the database nothing beats, so the list soon empties. */
    public function liveSidecars(): array
    {
        return $this->preloaded === null
            ? Database::column('SELECT url FROM {sidecars} WHERE ' . self::IS_LIVE . ' ORDER BY started_at LIMIT 5')
            : array_slice($this->preloaded, 1, 5);
    }

    private static function constant(string $name): ?string
    {
        return defined($name) && constant($name) ? (string) constant($name) : null;
    }
}
