<?php

declare(strict_types=1);

spl_autoload_register(static function (string $class): void {
    if (strpos($class, 'Gatehouse\\') !== 0) {
        return;
    }
    $file = __DIR__ . '/src/' . strtr(substr($class, strlen('Gatehouse\\')), '\\', '/') . '.php';
    // Unlike is_file, this is answered from a cache.
    if (stream_resolve_include_path($file) !== false) {
        require_once $file;
    }
});
