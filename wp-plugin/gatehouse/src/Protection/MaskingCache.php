<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

/**
 * Stands in front of the object cache from the first masked post to the end of the request. WordPress has no filter
 * in `get_post()`, so posts are masked as they leave the cache. The cache itself only ever holds the stored post.
 */
final class MaskingCache
{
    private object $cache;
    private bool $wasAsked = false;

    private function __construct(object $cache)
    {
        $this->cache = $cache;
    }

    public static function install(): void
    {
        global $wp_object_cache;
        if (is_object($wp_object_cache) && !$wp_object_cache instanceof self) {
            $cache = $wp_object_cache;
            $wp_object_cache = new self($cache);
            add_action('shutdown', static function () use ($cache): void {
                $GLOBALS['wp_object_cache'] = $cache;
            }, PHP_INT_MIN);
        }
    }

    /** False for a drop-in whose functions do not go through the global object. */
    public static function isInEffect(): bool
    {
        global $wp_object_cache;
        if (!wp_using_ext_object_cache()) {
            return true;
        }
        self::install();
        wp_cache_get('last_changed', 'posts');
        return $wp_object_cache instanceof self && $wp_object_cache->wasAsked;
    }

    /**
     * Drop-ins differ in their arguments, and may pass anything.
     *
     * @return mixed
     */
    public function get($key, $group = 'default', $force = false, &$found = null, ...$more)
    {
        $value = $this->cache->get($key, $group, $force, $found, ...$more);
        if ($group !== 'posts') {
            return $value;
        }
        $this->wasAsked = true;
        $teaser = is_object($value) && is_numeric($key) ? Masks::find((int) $key) : null;
        if ($teaser !== null && !Request::isSaving()) {
            $value = clone $value;
            Masks::copy($teaser, $value);
        }
        return $value;
    }

    /** @return mixed */
    public function __call(string $method, array $arguments)
    {
        if (($arguments[2] ?? null) === 'posts') {
            $arguments[1] = self::unmasked($arguments[1]);
        } elseif (($arguments[1] ?? null) === 'posts' && is_array($arguments[0])) {
            $arguments[0] = array_map([self::class, 'unmasked'], $arguments[0]);
        }
        return $this->cache->$method(...$arguments);
    }

    /** @return mixed */
    public function __get(string $name)
    {
        return $this->cache->$name;
    }

    /** @param mixed $value */
    public function __set(string $name, $value): void
    {
        $this->cache->$name = $value;
    }

    public function __isset(string $name): bool
    {
        return isset($this->cache->$name);
    }

    /**
     * @param mixed $value
     * @return mixed
     */
    private static function unmasked($value)
    {
        if (is_object($value) && isset($value->ID) && Masks::isOn($value)) {
            $value = clone $value;
            Masks::lift($value);
        }
        return $value;
    }
}
