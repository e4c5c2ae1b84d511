<?php

// Installs WordPress, or updates the database and address of an installed one.

declare(strict_types=1);

require_once ABSPATH . 'wp-admin/includes/upgrade.php';

// The installer would mail the admin, and ask a web server that is not running yet about permalinks.
add_filter('pre_wp_mail', '__return_true');
add_filter('pre_http_request', static fn (): WP_Error => new WP_Error('offline'));

if (is_blog_installed()) {
    wp_upgrade();
} else {
    wp_install($input['title'], $input['username'], 'admin@example.com', false, '', $input['password']);
}
if (!get_option('gatehouse_demo_prepared')) {
    update_option('permalink_structure', '/%postname%/');
    update_option('rewrite_rules', '');
    update_option('gatehouse_demo_prepared', true);
}
update_option('siteurl', $siteUrl);
update_option('home', $siteUrl);
if (!wp_get_theme()->exists()) {
    switch_theme('plain');
}
