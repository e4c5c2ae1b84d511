<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

use Gatehouse\Database;
use Gatehouse\Licensing\LicenseCall;

/**
 * Records which of FluentCart's filters the site's code has attached, for the lanes that never load that code: in an
 * autoloaded option for the must-use forwarder, and in the shared settings for the sidecar.
 */
final class SiteCode
{
    private const OPTION = 'gatehouse_site_code';
    private const EMPTY_RECORD = ['calls' => [], 'settings' => [], 'seen' => []];
    private const MAX_FINGERPRINTS = 100;

    /** Filters whose result is the same for every call, by the setting that each stands for. */
    private const SETTING_FILTERS = [
        'grace_period_days' => 'fluent_cart/license/grace_period_in_days',
        'staging_subdomains' => 'fluent_cart/license/staging_subdomain_patterns',
        'staging_subfolders' => 'fluent_cart/license/staging_subfolder_patterns',
        'staging_domains' => 'fluent_cart/license/staging_domains',
    ];

    public static function register(string $mainFile): void
    {
        add_action('wp_loaded', static fn () => self::record(null), PHP_INT_MAX);
        register_deactivation_hook($mainFile, static fn () => self::save(self::EMPTY_RECORD));
    }

    /** True once a call like this one has loaded the site's present code, and found no filter. */
    public static function isKnownToIgnore(LicenseCall $call): bool
    {
        $record = self::recorded();
        return !in_array($call->name(), $record['calls'], true)
            && ($record['seen'][self::viewpoint($call)] ?? null) === self::fingerprint();
    }

    /**
     * Code often attaches a filter only where it is needed. So any request may add one to the record, but only the
     * licence call itself can show that its filter is gone, and wp-admin and the command line remove nothing.
     */
    public static function record(?LicenseCall $call): void
    {
        $recorded = $record = self::recorded();
        $kept = is_admin() || PHP_SAPI === 'cli' ? $record['settings'] : [];
        $record['settings'] = array_replace($kept, self::settings());
        if ($record['settings'] !== $recorded['settings']) {
            // This request may have read the record before another saved it, and must not bring back older code's mark.
            $record['seen'] = array_intersect($record['seen'], [self::fingerprint()]);
        }
        if ($call !== null) {
            $record['calls'] = array_diff($record['calls'], [$call->name()]);
            $record['seen'][self::viewpoint($call)] = self::fingerprint();
            $record['seen'] = array_slice($record['seen'], -self::MAX_FINGERPRINTS, null, true);
        }
        $record['calls'] = array_unique(array_merge($record['calls'], CallFilters::filteredCalls()));
        sort($record['calls']);
        if (json_encode($record) !== json_encode($recorded) && Database::setting('licensing_defaults') !== null) {
            self::save($record);
        }
    }

    private static function recorded(): array
    {
        // Unlike get_option(), this makes no query when the option does not exist.
        return (array) json_decode(wp_load_alloptions()[self::OPTION] ?? '', true) + self::EMPTY_RECORD;
    }

    private static function save(array $record): void
    {
        global $wpdb;
        update_option(self::OPTION, (string) json_encode($record), true);
        // Copied from the option's row, so that requests that save at once leave both with the same value.
        Database::execute(
            "INSERT INTO {settings} (name, value) SELECT 'licensing_site_code', option_value FROM `$wpdb->options`
                WHERE option_name = %s ON DUPLICATE KEY UPDATE value = VALUES(value)",
            self::OPTION
        );
        Database::execute(
            "INSERT INTO {settings} (name, value) VALUES ('revision', %s)
                ON DUPLICATE KEY UPDATE value = VALUES(value)",
            bin2hex(random_bytes(8))
        );
    }

    private static function settings(): array
    {
        $saleFilters = array_values(array_filter(SaleFilters::HOOKS, 'has_filter'));
        $settings = $saleFilters === [] ? [] : ['sale_filters' => $saleFilters];
        $attached = array_filter(self::SETTING_FILTERS, 'has_filter');
        $defaults = $attached === [] ? [] : (array) json_decode((string) Database::setting('licensing_defaults'), true);
        foreach (array_intersect_key($attached, $defaults) as $name => $hook) {
            $value = apply_filters($hook, $defaults[$name]);
            if (is_array($defaults[$name]) && is_array($value)) {
                $settings[$name] = array_values(array_map('wp_check_invalid_utf8', array_filter($value, 'is_string')));
            } elseif (!is_array($defaults[$name]) && is_numeric($value)) {
                $settings[$name] = max(0, (int) $value);
            }
        }
        return $settings;
    }

    /** Web servers that share a database have their own copies of the files. */
    private static function viewpoint(LicenseCall $call): string
    {
        return 'v' . hash('crc32b', gethostname() . $call->name());
    }

    /** Changes with the active plugins and theme, and with the files in which filters are usually attached. */
    private static function fingerprint(): string
    {
        $files = glob(WPMU_PLUGIN_DIR . '/*.php') ?: [];
        $networkPlugins = is_multisite() ? array_keys((array) get_site_option('active_sitewide_plugins')) : [];
        foreach (array_merge((array) get_option('active_plugins'), $networkPlugins) as $plugin) {
            $files[] = WP_PLUGIN_DIR . "/$plugin";
        }
        foreach ([get_option('template'), get_option('stylesheet')] as $theme) {
            $files[] = WP_CONTENT_DIR . "/themes/$theme/functions.php";
        }
        $describe = static fn (string $file): string =>
            is_file($file) ? $file . filemtime($file) . filesize($file) : $file;
        return hash('crc32b', implode("\n", array_map($describe, $files)));
    }
}
