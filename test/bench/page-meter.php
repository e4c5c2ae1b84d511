<?php

// Turns the plugin off for a request that asks, and ends each page with what it cost.

if (isset($_SERVER['HTTP_X_PLUGIN_OFF'])) {
    add_filter('option_active_plugins', '__return_empty_array');
}
add_filter('pre_http_request', static fn (): WP_Error => new WP_Error('bench', 'The benchmark is offline.'));

add_action('wp_footer', static function (): void {
    // Every call to the sidecar goes through Transfer, and any other through WordPress's client.
    $calls = did_filter('pre_http_request') + (int) class_exists('Gatehouse\Sidecar\Transfer', false);
    printf('<!--queries %d, calls %d-->', get_num_queries(), $calls);
}, PHP_INT_MAX);
