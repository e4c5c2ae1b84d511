<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** The version that the store offers this site. */
final class Offers
{
    private const FRESH_SECONDS = 6 * 3600;

    private const TEXTS = [
        'new_version',
        'package',
        'package_sha256',
        'homepage',
        'last_updated',
        'requires',
        'requires_php',
        'tested',
    ];

    private Storage $storage;
    private Store $store;
    private License $license;

    public function __construct(Storage $storage, Store $store, License $license)
    {
        $this->storage = $storage;
        $this->store = $store;
        $this->license = $license;
    }

    /** Without an HTTP call. Null when there is none. */
    public function last(): ?array
    {
        $offer = $this->storage->read(Storage::OFFER)['offer'] ?? null;
        return $offer === null || $this->key() !== '' ? $offer : ['package' => ''] + $offer;
    }

    public function fetchIfDue(): void
    {
        $age = abs(time() - ($this->storage->read(Storage::OFFER)['fetched_at'] ?? 0));
        if ($age >= self::FRESH_SECONDS && !$this->store->isResting()) {
            $this->fetch();
        }
    }

    /** When no verdict comes, the last offer stays. */
    public function fetch(): ?\WP_Error
    {
        $channel = $this->license->wantsBeta() ? ['beta' => '1'] : [];
        $verdict = $this->store->ask('get_license_version', $this->key(), SiteAddress::url(), $channel);
        if (is_wp_error($verdict)) {
            return $verdict;
        }
        $this->storage->write(Storage::OFFER, ['fetched_at' => time(), 'offer' => self::offerIn($verdict)]);
        return null;
    }

    /** The store gives a package for any valid key, so a site without a seat keeps its key to itself. */
    private function key(): string
    {
        $hasNoSeat = in_array($this->license->status(), ['moved', 'inactive'], true);
        return $hasNoSeat ? '' : $this->license->details()['key'];
    }

    private static function offerIn(array $verdict): ?array
    {
        $offer = [];
        foreach (self::TEXTS as $name) {
            $offer[$name] = (string) ($verdict[$name] ?? '');
        }
        foreach (['sections', 'banners', 'icons'] as $name) {
            $offer[$name] = array_filter(array_filter((array) ($verdict[$name] ?? []), 'is_string'));
        }
        // WordPress prints the version as it is.
        return preg_match('/^[\w.+-]+$/D', $offer['new_version']) ? $offer : null;
    }
}
