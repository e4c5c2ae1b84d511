<?php

declare(strict_types=1);

namespace Gatehouse\Licensing;

/** A file under wp-content that does nothing but load one of the plugin's files ahead of the plugin. */
final class Loader
{
    private string $path;
    private string $target;
    private string $title;
    private string $description;

    public function __construct(string $path, string $target, string $title, string $description)
    {
        $this->path = $path;
        $this->target = $target;
        $this->title = "Plugin Name: $title";
        $this->description = $description;
    }

    /** False when the file belongs to another plugin or cannot be written. */
    public function install(): bool
    {
        $source = $this->source();
        if ($this->contents() === $source) {
            return true;
        }
        $folder = dirname($this->path);
        $isTaken = (file_exists($this->path) || is_link($this->path)) && !$this->isOurs();
        if ($isTaken || !wp_is_file_mod_allowed('gatehouse_loader') || !wp_mkdir_p($folder) || !is_writable($folder)) {
            return false;
        }
        // Every request runs this file, so it must never be seen half written.
        $partial = $this->path . '.' . bin2hex(random_bytes(6));
        if (file_put_contents($partial, $source) === strlen($source) && rename($partial, $this->path)) {
            return true;
        }
        wp_delete_file($partial);
        return false;
    }

    public function remove(): void
    {
        if ($this->isOurs()) {
            wp_delete_file($this->path);
        }
    }

    /** For sites that cannot have the file. */
    public function configLine(): string
    {
        return self::loadingLine(var_export($this->target, true));
    }

    private function source(): string
    {
        // A relative path survives moving the site.
        $folder = dirname($this->path);
        $up = $folder === WP_CONTENT_DIR ? '' : '/..';
        $isRelative = in_array(WP_CONTENT_DIR, [$folder, dirname($folder)], true)
            && strpos($this->target, WP_CONTENT_DIR . '/') === 0;
        $location = $isRelative
            ? '__DIR__ . ' . var_export($up . substr($this->target, strlen(WP_CONTENT_DIR)), true)
            : var_export($this->target, true);
        $header = "/**\n * $this->title\n * Description: $this->description\n */";
        return "<?php\n\n$header\n\n" . self::loadingLine($location) . "\n";
    }

    private static function loadingLine(string $location): string
    {
        return "is_readable($location) && require_once $location;";
    }

    private function isOurs(): bool
    {
        return strpos($this->contents(), $this->title) !== false;
    }

    private function contents(): string
    {
        return is_readable($this->path) ? (string) file_get_contents($this->path) : '';
    }
}
