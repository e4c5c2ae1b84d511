<?php

// Runs a script inside WordPress: php run.php WORDPRESS_DIR SITE_URL SCRIPT < input.json
// phpcs:disable PSR1.Files.SideEffects -- WordPress is configured through constants.

declare(strict_types=1);

register_shutdown_function(static function (): void {
    $error = error_get_last();
    if ($error !== null && $error['type'] & (E_ERROR | E_PARSE | E_COMPILE_ERROR | E_USER_ERROR)) {
        fwrite(STDERR, "{$error['message']} in {$error['file']}:{$error['line']}\n");
    }
});

$_SERVER['HTTP_HOST'] = parse_url($argv[2], PHP_URL_HOST) . ':' . parse_url($argv[2], PHP_URL_PORT);
$_SERVER['SERVER_NAME'] = parse_url($argv[2], PHP_URL_HOST);
$_SERVER['REQUEST_URI'] = parse_url($argv[2], PHP_URL_PATH) . '/';
$_SERVER['REQUEST_METHOD'] = 'GET';
$_SERVER['REMOTE_ADDR'] = '127.0.0.1';
define('WP_DISABLE_FATAL_ERROR_HANDLER', true);
if (basename($argv[3]) === 'install.php') {
    define('WP_INSTALLING', true);
}

require $argv[1] . '/wp-load.php';
require_once ABSPATH . 'wp-admin/includes/admin.php';

// In a function, so that the script's variables do not overwrite WordPress's globals.
echo "\nRESULT ", json_encode((static fn (array $input, string $siteUrl, string $script) => require $script)(
    json_decode((string) stream_get_contents(STDIN), true),
    $argv[2],
    $argv[3]
)), "\n";
