<?php

declare(strict_types=1);

namespace Gatehouse;

/** Gatehouse's tables. They do not exist until a sidecar has started once, so failures are quiet and reported. */
final class Database
{
    /** @return string[] The first column, or nothing when the query fails. */
    public static function column(string $sql, string ...$values): array
    {
        global $wpdb;
        return self::execute($sql, ...$values) === null ? [] : $wpdb->get_col();
    }

    /**
     * `{name}` in the SQL stands for one of our tables.
     *
     * @return int|null The number of rows affected, or null when the query fails.
     */
    public static function execute(string $sql, string ...$values): ?int
    {
        global $wpdb;
        $sql = preg_replace('/\{(\w+)\}/', "`{$wpdb->prefix}gh_$1`", $sql);
        $wasSuppressed = $wpdb->suppress_errors();
        $result = $wpdb->query($values ? $wpdb->prepare($sql, $values) : $sql);
        $wpdb->suppress_errors($wasSuppressed);
        return $result === false ? null : (int) $result;
    }

    public static function setting(string $name): ?string
    {
        return self::column('SELECT value FROM {settings} WHERE name = %s', $name)[0] ?? null;
    }
}
