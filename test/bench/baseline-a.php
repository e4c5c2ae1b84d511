<?php

// Baseline A: the least that a licence server written as a WordPress plugin could do.

add_action('init', function () {
    global $wpdb;
    if (!isset($_GET['baseline'])) {
        return;
    }
    $sql = "SELECT license_key, status, expires_at FROM {$wpdb->prefix}gh_licenses WHERE license_key = %s";
    $json = json_encode($wpdb->get_row($wpdb->prepare($sql, $_POST['license_key'])));
    header('Content-Type: application/json');
    header('Content-Length: ' . strlen($json));
    exit($json);
});
