<?php

/**
 * Plugin Name: Gatehouse
 * Description: Connects this store to its Gatehouse sidecar, which issues licences and serves updates.
 * Version: 0.1.0
 * Requires at least: 6.1
 * Requires PHP: 7.4
 * License: MIT
 * Text Domain: gatehouse
 * Update URI: false
 */

declare(strict_types=1);

defined('ABSPATH') || exit;

require_once __DIR__ . '/autoload.php';

Gatehouse\Plugin::boot(__FILE__);
