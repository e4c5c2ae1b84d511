<?php

declare(strict_types=1);

spl_autoload_register(static function (string $class): void {
    if (strpos($class, 'Gatehouse\\') !== 0) {
        return;
    }
    $file = __DIR__ . '/src/' . strtr(substr($class, strlen('Gatehouse\\')), '\\', '/') . '.php';
    if (is_file($file)) {
        require_once $file;
    }
});
