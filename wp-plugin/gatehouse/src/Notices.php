<?php

declare(strict_types=1);

namespace Gatehouse;

use Gatehouse\Fees\Tariffs;
use Gatehouse\Licensing\DropIn;
use Gatehouse\Licensing\OutageGuard;
use Gatehouse\Sidecar\Pairing;

/** Tells administrators what is wrong with the set-up and how to put it right. */
final class Notices
{
    private Pairing $pairing;
    private DropIn $dropIn;

    public function __construct(Pairing $pairing, DropIn $dropIn)
    {
        $this->pairing = $pairing;
        $this->dropIn = $dropIn;
    }

    public function register(): void
    {
        add_action('admin_notices', [$this, 'show']);
    }

    public function show(): void
    {
        if (!current_user_can('manage_options')) {
            return;
        }
        if (!extension_loaded('curl')) {
            self::notice('error', __('Gatehouse needs this PHP extension:', 'gatehouse'), 'curl');
        }
        if ($this->pairing->liveSidecars() === []) {
            self::notice(
                'error',
                __('Gatehouse has no running sidecar. Sales are kept, but keys and updates wait. Run:', 'gatehouse'),
                self::command('serve')
            );
        }
        foreach (['inbox', 'jobs', 'outbox'] as $queue) {
            if (Database::column('SELECT id FROM {' . $queue . "} WHERE state = 'parked' LIMIT 1") !== []) {
                $message = __('Gatehouse set aside work that kept failing. To see why, call:', 'gatehouse');
                self::notice('error', $message, "GET /v1/$queue?state=parked");
            }
        }
        $feesFailedAt = Tariffs::failedAt();
        if ($feesFailedAt !== null) {
            self::notice(
                'warning',
                __('Checkouts went on without fee rules, as the sidecar did not answer. Last seen:', 'gatehouse'),
                (string) wp_date('Y-m-d H:i T', $feesFailedAt)
            );
        }
        if (self::hasKeysToImport()) {
            self::notice(
                'error',
                __("FluentCart's own keys do not work until they are imported, and some are not. Run:", 'gatehouse'),
                self::command('import fluentcart')
            );
        }
        if (!OutageGuard::isLoaded() && !$this->dropIn->install()) {
            self::notice(
                'warning',
                __('To keep a database outage from upsetting licence checks, add this to wp-config.php:', 'gatehouse'),
                $this->dropIn->configLine()
            );
        }
    }

    /** An import records the id up to which every licence has been brought over. */
    private static function hasKeysToImport(): bool
    {
        $table = "{$GLOBALS['wpdb']->prefix}fct_licenses";
        $importedThrough = (int) Database::setting('fluentcart_imported_through');
        return Database::column("SELECT id FROM `$table` WHERE id > $importedThrough LIMIT 1") !== [];
    }

    private static function command(string $name): string
    {
        return "gatehouse $name --wordpress " . escapeshellarg(rtrim(ABSPATH, '/'));
    }

    private static function notice(string $level, string $message, string $code): void
    {
        printf(
            '<div class="notice notice-%s"><p>%s <code>%s</code></p></div>',
            esc_attr($level),
            esc_html($message),
            esc_html($code)
        );
    }
}
