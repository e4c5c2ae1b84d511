<?php

// Loaded before WordPress connects to its database, by wp-content/db.php or by a line in wp-config.php.

declare(strict_types=1);

require_once __DIR__ . '/autoload.php';

Gatehouse\Licensing\OutageGuard::arm();
