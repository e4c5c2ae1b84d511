<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** The seller's plugin or theme, and the store that sells it. */
final class Product
{
    /** Names this product's options, hooks and screen. */
    public string $id;
    public string $storeUrl;
    public int $itemId;
    public string $publicKey;
    public bool $isTheme;
    public bool $offersBeta;
    /** The menu that holds the licence screen, or null for no screen. */
    public ?string $menu;
    public string $capability;
    public string $file;

    public function __construct(array $settings)
    {
        foreach (['file', 'slug', 'store_url', 'item_id', 'public_key'] as $name) {
            if (empty($settings[$name])) {
                throw new \InvalidArgumentException("The licence client needs the setting '$name'.");
            }
        }
        $this->isTheme = ($settings['type'] ?? 'plugin') === 'theme';
        $settings += [
            'beta' => false,
            'menu' => $this->isTheme ? 'themes.php' : 'options-general.php',
            'capability' => is_multisite() ? 'manage_network_options' : 'manage_options',
        ];
        $this->file = $settings['file'];
        $this->itemId = (int) $settings['item_id'];
        $this->id = sanitize_key("gatehouse-{$settings['slug']}-$this->itemId");
        $this->storeUrl = rtrim($settings['store_url'], '/');
        $this->publicKey = $settings['public_key'];
        $this->offersBeta = (bool) $settings['beta'];
        $this->menu = $settings['menu'] ?: null;
        $this->capability = $settings['capability'];
    }

    public function type(): string
    {
        return $this->isTheme ? 'theme' : 'plugin';
    }

    /** What WordPress lists it under: `folder/file.php` for a plugin, the folder for a theme. */
    public function handle(): string
    {
        if (!$this->isTheme) {
            return plugin_basename($this->file);
        }
        // The folder may be a link to one of another name.
        foreach ([get_stylesheet_directory(), get_template_directory()] as $folder) {
            if (realpath($folder) === realpath(dirname($this->file))) {
                return basename($folder);
            }
        }
        return basename(dirname($this->file));
    }

    public function folder(): string
    {
        return explode('/', $this->handle())[0];
    }

    public function name(): string
    {
        return $this->header($this->isTheme ? 'Theme Name' : 'Plugin Name');
    }

    /** Read afresh, since an update changes it within one request. */
    public function version(): string
    {
        return $this->header('Version');
    }

    private function header(string $name): string
    {
        $file = $this->isTheme ? dirname($this->file) . '/style.css' : $this->file;
        return is_readable($file) ? get_file_data($file, ['value' => $name])['value'] : '';
    }
}
