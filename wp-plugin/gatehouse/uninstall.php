<?php

// The tables are the sidecar's, and stay.

declare(strict_types=1);

defined('WP_UNINSTALL_PLUGIN') || exit;

require_once __DIR__ . '/autoload.php';

(new Gatehouse\Licensing\DropIn(__DIR__))->remove();
Gatehouse\Files\Mover::releaseAll();
delete_option('gatehouse_site_code');
