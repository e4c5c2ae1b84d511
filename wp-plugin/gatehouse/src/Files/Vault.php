<?php

declare(strict_types=1);

namespace Gatehouse\Files;

/**
 * Holds protected files under `uploads/gatehouse-files/<random name>/`, at their paths within uploads. Beside each is
 * a note of the attachment that it belongs to. All of this is on the disk, so a restored database loses no file.
 */
final class Vault
{
    private const FOLDER = 'gatehouse-files';
    private const NOTE = '.gatehouse-owner';

    private const GUARDS = [
        'index.html' => '',
        '.htaccess' => "<IfModule mod_authz_core.c>\nRequire all denied\n</IfModule>\n"
            . "<IfModule !mod_authz_core.c>\nDeny from all\n</IfModule>\n",
    ];

    /** @var array<string, string[]> By the uploads folder, which differs between a network's sites. */
    private static array $roots = [];

    public static function uploads(): string
    {
        return wp_get_upload_dir()['basedir'];
    }

    public static function exists(): bool
    {
        return self::roots() !== [];
    }

    public static function forget(): void
    {
        self::$roots = [];
        clearstatcache();
    }

    /** The full path, if the vault has this file. Names are paths within uploads. */
    public static function find(string $name): ?string
    {
        foreach (self::isSafe($name) ? self::roots() : [] as $root) {
            if (is_file("$root/$name" . self::NOTE) && is_file("$root/$name")) {
                return "$root/$name";
            }
        }
        return null;
    }

    public static function ownerOf(string $path): int
    {
        return (int) @file_get_contents($path . self::NOTE);
    }

    /** Where the file would be if it were not protected. It takes a full path or one within uploads. */
    public static function publicPathOf(string $path): string
    {
        return (string) preg_replace('~(?<=^|/)' . self::FOLDER . '/[0-9a-f]{32}/~', '', $path);
    }

    public static function isSafe(string $name): bool
    {
        return preg_match('~^/|(^|/)\.{0,2}(/|$)|[\\\\:\x00-\x1f]|^' . self::FOLDER . '/~', $name) === 0;
    }

    /** False if the file is still public. */
    public static function take(string $name, int $owner): bool
    {
        $public = self::uploads() . "/$name";
        $held = self::heldAt($name);
        if (!is_file($public)) {
            // WordPress writes new sizes beside the original, so straight into the vault.
            return $held === null || is_file($held . self::NOTE) || self::note($held, $owner);
        }
        $path = $held ?? self::root() . "/$name";
        // A backup or a plugin has put a public copy back. If the two differ, neither is thrown away.
        if ($held !== null && sha1_file($held) !== sha1_file($public) && !@rename($held, uniqid("$held.replaced-"))) {
            return false;
        }
        return wp_mkdir_p(dirname($path)) && self::note($path, $owner) && @rename($public, $path);
    }

    /** False on a failure. A file that another attachment has locked stays, and nothing is written over. */
    public static function release(string $name, ?int $owner): bool
    {
        $held = self::heldAt($name);
        if ($held === null || ($owner !== null && !in_array(self::ownerOf($held), [0, $owner], true))) {
            return true;
        }
        $public = self::uploads() . "/$name";
        $isTaken = is_file($public) && sha1_file($held) !== sha1_file($public);
        if (!wp_mkdir_p(dirname($public)) || !@rename($held, $isTaken ? uniqid("$held.replaced-") : $public)) {
            return false;
        }
        @unlink($held . self::NOTE);
        return true;
    }

    /** For a deleted attachment. */
    public static function discard(string $name, int $owner): void
    {
        foreach (self::roots() as $root) {
            if (self::ownerOf("$root/$name") === $owner) {
                wp_delete_file("$root/$name");
                is_file("$root/$name") || unlink("$root/$name" . self::NOTE);
            }
        }
    }

    /** @return \Generator<string> The name of every file in use, also one whose request died before its note. */
    public static function names(): \Generator
    {
        foreach (self::roots() as $root) {
            $folder = new \RecursiveDirectoryIterator($root, \FilesystemIterator::UNIX_PATHS);
            $paths = array_keys(iterator_to_array(new \RecursiveIteratorIterator($folder)));
            $isOurs = '/(' . preg_quote(self::NOTE) . '|\.replaced-\w{13})$/';
            foreach (array_filter(preg_grep($isOurs, $paths, PREG_GREP_INVERT), 'is_file') as $path) {
                yield substr($path, strlen($root) + 1);
            }
        }
    }

    private static function heldAt(string $name): ?string
    {
        $paths = array_map(static fn (string $root): string => "$root/$name", self::roots());
        return current(array_filter($paths, 'is_file')) ?: null;
    }

    private static function note(string $path, int $owner): bool
    {
        return (bool) @file_put_contents($path . self::NOTE, (string) $owner);
    }

    /** @return string[] More than one only after two sites' uploads were merged. */
    private static function roots(): array
    {
        $folder = self::uploads() . '/' . self::FOLDER;
        return self::$roots[$folder] ??= array_map(
            static fn (string $name): string => "$folder/$name",
            array_values(preg_grep('/^[0-9a-f]{32}$/', is_dir($folder) ? (scandir($folder) ?: []) : []))
        );
    }

    private static function root(): string
    {
        if (!self::exists()) {
            $folder = self::uploads() . '/' . self::FOLDER;
            wp_mkdir_p($folder);
            foreach (self::GUARDS as $name => $content) {
                @file_put_contents("$folder/$name", $content);
            }
            self::$roots[$folder] = ["$folder/" . bin2hex(random_bytes(16))];
        }
        return self::roots()[0];
    }
}
