<?php

/**
 * Plugin Name: Sample Plugin
 * Description: The least that a plugin needs in order to take its updates from a Gatehouse store.
 * Version: 1.0.0
 * Requires at least: 6.1
 * Requires PHP: 7.4
 * Update URI: false
 */

// phpcs:disable PSR1.Files.SideEffects -- a plugin in one file both declares and hooks.

declare(strict_types=1);

namespace SamplePlugin;

final class Licensing
{
    private const STORE_URL = 'https://store.example';
    private const PRODUCT_ID = 900001;
    private const KEY_OPTION = 'sample_plugin_license_key';

    public static function activate(string $key): array
    {
        $answer = self::call('activate_license', $key);
        if (($answer['status'] ?? '') === 'valid') {
            update_option(self::KEY_OPTION, $key, false);
        }
        return $answer;
    }

    /**
     * @param mixed $updates What WordPress is about to remember of available updates.
     * @return mixed
     */
    public static function addUpdate($updates)
    {
        $latest = is_object($updates) ? self::call('get_license_version', (string) get_option(self::KEY_OPTION)) : [];
        $installed = get_file_data(__FILE__, ['Version'])[0];
        if (version_compare($latest['new_version'] ?? '0', $installed, '>')) {
            $plugin = plugin_basename(__FILE__);
            $updates->response[$plugin] = (object) (['plugin' => $plugin] + $latest);
        }
        return $updates;
    }

    private static function call(string $action, string $key): array
    {
        $response = wp_remote_post(self::STORE_URL . "/?fluent-cart=$action", [
            'timeout' => 15,
            'body' => [
                'license_key' => $key,
                'item_id' => self::PRODUCT_ID,
                'site_url' => home_url(),
                'server_version' => PHP_VERSION,
                'platform_version' => get_bloginfo('version'),
            ],
        ]);
        return (array) json_decode(wp_remote_retrieve_body($response), true);
    }
}

add_filter('pre_set_site_transient_update_plugins', [Licensing::class, 'addUpdate']);
