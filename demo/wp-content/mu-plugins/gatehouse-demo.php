<?php

// Keeps a local site to itself: mail goes to files, and other local sites can be reached.

declare(strict_types=1);

// WordPress downloads only from a few well-known ports, and local sites run on others.
add_filter('http_allowed_safe_ports', static function (array $ports, string $host, string $url): array {
    return $host === '127.0.0.1' ? [...$ports, parse_url($url, PHP_URL_PORT)] : $ports;
}, 10, 3);

add_filter('wp_mail_from', static fn (): string => 'store@example.com');

// wp_mail() runs in full, with only the last step replaced.
add_filter('wp_mail', static function (array $mail): array {
    require_once ABSPATH . WPINC . '/PHPMailer/PHPMailer.php';
    require_once ABSPATH . WPINC . '/PHPMailer/Exception.php';

    $GLOBALS['phpmailer'] = new class (true) extends PHPMailer\PHPMailer\PHPMailer {
        public function postSend(): bool
        {
            $path = sprintf('%s/%.6F-%d', GATEHOUSE_DEMO_MAIL_DIR, microtime(true), getmypid());
            return file_put_contents($path, $this->getSentMIMEMessage()) && rename($path, "$path.eml");
        }
    };
    return $mail;
});
