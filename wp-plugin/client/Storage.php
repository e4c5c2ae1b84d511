<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** The product's options. A network of sites shares them, as it shares the product's files. */
final class Storage
{
    public const LICENSE = 'license';
    public const OFFER = 'offer';
    public const FAILURES = 'failures';
    public const TRUST = 'trust';
    public const CHOICES = 'choices';

    private string $prefix;

    public function __construct(Product $product)
    {
        $this->prefix = "$product->id-";
    }

    public function read(string $name): array
    {
        $value = get_site_option($this->prefix . $name);
        return is_array($value) ? $value : [];
    }

    /** Sees what other requests have written since this one began. */
    public function readAfresh(string $name): array
    {
        wp_cache_delete($this->prefix . $name, 'options');
        wp_cache_delete(get_current_network_id() . ":$this->prefix$name", 'site-options');
        return $this->read($name);
    }

    public function write(string $name, array $value): void
    {
        update_site_option($this->prefix . $name, $value);
    }

    public function delete(string ...$names): void
    {
        foreach ($names as $name) {
            delete_site_option($this->prefix . $name);
        }
    }
}
