<?php

declare(strict_types=1);

namespace Gatehouse\Licensing;

/**
 * Without its database, WordPress waits, then shows an error page before any plugin loads. For licence calls only,
 * this shortens the wait, and turns any output that does not come from the forwarder into the outage answer.
 * It stays while the plugin is deactivated, when a licence call would otherwise get the home page.
 */
final class OutageGuard
{
    private const DATABASE_WAIT_SECONDS = '2';
    private const CONNECTION_LOST = [2006, 2013];

    private static bool $isLoaded = false;
    private static bool $isArmed = false;

    public static function arm(): void
    {
        $wasLoaded = self::$isLoaded;
        self::$isLoaded = true;
        $call = LicenseCall::current();
        if ($wasLoaded || $call === null) {
            return;
        }
        self::$isArmed = true;
        if (function_exists('ini_set')) {
            ini_set('mysqlnd.net_read_timeout', self::DATABASE_WAIT_SECONDS);
            ini_set('default_socket_timeout', self::DATABASE_WAIT_SECONDS);
        }
        self::hook('query', 'giveUpEarly');
        self::hook('muplugins_loaded', 'yieldToEdd');
        self::hook($call->formerHook(), 'yieldToFluentCart');
        ob_start([self::class, 'replaceOutput']);
    }

    public static function isLoaded(): bool
    {
        return self::$isLoaded;
    }

    public static function standDown(): void
    {
        self::$isArmed = false;
    }

    public static function yieldToEdd(): void
    {
        $call = LicenseCall::current();
        if ($call !== null && $call->isLeftToEdd()) {
            self::standDown();
        }
    }

    /** While the plugin is deactivated, FluentCart Pro serves the call, if it is there. */
    public static function yieldToFluentCart(): void
    {
        $isPluginActive = class_exists(\Gatehouse\Plugin::class, false);
        if (!$isPluginActive && count($GLOBALS['wp_filter'][current_action()]->callbacks) > 1) {
            self::standDown();
        }
    }

    /** WordPress would otherwise reconnect five times, a second apart, and then query again for its error page. */
    public static function giveUpEarly(?string $query): ?string
    {
        global $wpdb;
        if (!isset($wpdb->dbh)) {
            return $query;
        }
        $wpdb->reconnect_retries = 0;
        if ($wpdb->dbh instanceof \mysqli && in_array($wpdb->dbh->errno, self::CONNECTION_LOST, true)) {
            exit;
        }
        return $query;
    }

    public static function replaceOutput(string $output, int $phase): string
    {
        if (!self::$isArmed || ($phase & PHP_OUTPUT_HANDLER_CLEAN)) {
            return $output;
        }
        if (!($phase & PHP_OUTPUT_HANDLER_FINAL)) {
            return '';
        }
        $outage = LicenseCall::outage();
        $outage->sendHeaders();
        return $outage->body;
    }

    /** From wp-config.php the hook functions are not loaded yet, but WordPress adopts hooks left in its global. */
    private static function hook(string $name, string $method): void
    {
        $callback = [self::class, $method];
        if (function_exists('add_filter')) {
            add_filter($name, $callback, PHP_INT_MIN);
        } else {
            $GLOBALS['wp_filter'][$name][PHP_INT_MIN][] = ['function' => $callback, 'accepted_args' => 1];
        }
    }
}
