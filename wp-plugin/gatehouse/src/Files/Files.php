<?php

declare(strict_types=1);

namespace Gatehouse\Files;

/** Protected files: moved out of the web server's reach, and served by WordPress. */
final class Files
{
    public static function register(string $mainFile): void
    {
        Watcher::register();
        Library::register();
        Links::register();
        add_filter('woocommerce_download_product_filepath', [ShopDownloads::class, 'path'], PHP_INT_MAX);
        add_filter('woocommerce_file_download_method', [ShopDownloads::class, 'method'], PHP_INT_MAX, 3);
        add_filter('woocommerce_downloadable_file_exists', [ShopDownloads::class, 'exists'], 10, 2);
        add_action('wp_loaded', [Downloads::class, 'answer']);
        add_action(Mover::SWEEP, static fn ($after = 0) => Mover::sweep((int) $after));
        add_action('admin_init', [self::class, 'scheduleSweeps']);
        add_action('admin_notices', [self::class, 'reportFailures']);
        register_activation_hook($mainFile, static function (): void {
            Mover::sweep();
            self::scheduleSweeps();
        });
        register_deactivation_hook($mainFile, static function (): void {
            remove_action('shutdown', [Watcher::class, 'finish'], 0);
            Mover::releaseAll();
        });
    }

    /** For changes that fire no hook, like an import straight into the database. */
    public static function scheduleSweeps(): void
    {
        if (!wp_next_scheduled(Mover::SWEEP)) {
            wp_schedule_event(time() + DAY_IN_SECONDS, 'daily', Mover::SWEEP);
        }
    }

    public static function reportFailures(): void
    {
        $ids = current_user_can('manage_options') ? get_option(Mover::FAILURES) : [];
        if ($ids) {
            printf(
                '<div class="notice notice-error"><p>%s %s %s</p></div>',
                esc_html__('Gatehouse could not move some files, so locked ones may be public.', 'gatehouse'),
                esc_html__('Let PHP write to the uploads folder, then save these attachments again:', 'gatehouse'),
                esc_html(implode(', ', $ids))
            );
        }
    }
}
