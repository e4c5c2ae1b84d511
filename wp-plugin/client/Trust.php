<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Knows the store's signing key. It moves only forward, so a replaced key is of no use to whoever finds it. */
final class Trust
{
    private string $pinned;
    private Storage $storage;

    public function __construct(Product $product, Storage $storage)
    {
        $this->pinned = $product->publicKey;
        $this->storage = $storage;
    }

    /**
     * @param string $chain Like `KEY.ENDORSEMENT,KEY.ENDORSEMENT`, oldest first.
     * @param string[] $parts What was signed, starting with its purpose.
     */
    public function accepts(string $chain, string $signature, array $parts): bool
    {
        $known = $this->key();
        $key = self::follow($known, $chain);
        if (!self::verify($key, $signature, $parts)) {
            return false;
        }
        if ($key !== $known) {
            $this->storage->write(Storage::TRUST, ['pinned' => $this->pinned, 'key' => $key]);
        }
        return true;
    }

    /** Whether the chain may have been cut off after the key that this site knows. */
    public function isBehind(string $chain): bool
    {
        return preg_match('/^[^.,]+\.[^,]/', $chain) === 1 && strpos(",$chain", ",{$this->key()}.") === false;
    }

    /** A release that pins another key starts again from it. */
    private function key(): string
    {
        $learnt = $this->storage->read(Storage::TRUST);
        return ($learnt['pinned'] ?? null) === $this->pinned ? $learnt['key'] : $this->pinned;
    }

    private static function follow(string $key, string $chain): string
    {
        $links = array_map(static fn (string $link): array => explode('.', "$link."), explode(',', $chain));
        $position = array_search($key, array_column($links, 0), true);
        foreach (array_slice($links, $position === false ? 0 : $position + 1) as [$next, $endorsement]) {
            if (!self::verify($key, $endorsement, ['gatehouse-key-1', $next])) {
                break;
            }
            $key = $next;
        }
        return $key;
    }

    private static function verify(string $key, string $signature, array $parts): bool
    {
        $message = implode('', array_map(static fn (string $part): string => strlen($part) . ":$part", $parts));
        try {
            // WordPress supplies this function where PHP lacks the extension.
            return sodium_crypto_sign_verify_detached(base64_decode($signature), $message, base64_decode($key));
        } catch (\Throwable $malformed) {
            return false;
        }
    }
}
