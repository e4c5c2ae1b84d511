<?php

declare(strict_types=1);

namespace Gatehouse\Licensing;

/** The two files through which licence calls reach the plugin before WordPress has loaded it. */
final class DropIn
{
    private Loader $guard;
    private Loader $forwarder;

    public function __construct(string $pluginDir)
    {
        $installed = WP_PLUGIN_DIR . '/' . dirname(plugin_basename("$pluginDir/guard.php"));
        // The one file that WordPress runs just before it connects.
        $this->guard = new Loader(
            WP_CONTENT_DIR . '/db.php',
            "$installed/guard.php",
            'Gatehouse outage guard',
            'Answers licence calls safely while the database is down. It does not replace wpdb.'
        );
        // Must-use plugins load in order of name.
        $this->forwarder = new Loader(
            WPMU_PLUGIN_DIR . '/0-gatehouse.php',
            "$installed/forward.php",
            'Gatehouse forwarder',
            'Hands licence calls to the sidecar before other plugins load.'
        );
    }

    /** False when the guard is not in place. Without the forwarder, calls are only slower. */
    public function install(): bool
    {
        $this->forwarder->install();
        return $this->guard->install() || OutageGuard::isLoaded();
    }

    public function remove(): void
    {
        $this->forwarder->remove();
        $this->guard->remove();
    }

    public function configLine(): string
    {
        return $this->guard->configLine();
    }
}
