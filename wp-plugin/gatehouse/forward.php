<?php

// Loaded as a must-use plugin, so that licence calls are answered before other plugins and the theme load.

declare(strict_types=1);

require_once __DIR__ . '/autoload.php';

Gatehouse\Licensing\CallForwarder::forwardEarly();
