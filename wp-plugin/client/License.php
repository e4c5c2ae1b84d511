<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** What the seller's code talks to. Reading makes no HTTP call. A change returns null, or else a WP_Error. */
final class License
{
    private const MAX_KEY_LENGTH = 192;
    private const DAYS_TO_SETTLE_A_MOVE = 14;
    private const NO_SEAT_TO_FREE = ['license_not_found', 'site_not_found'];

    private Product $product;
    private Storage $storage;
    private Store $store;
    private Trust $trust;

    public function __construct(Product $product, Storage $storage, Store $store, Trust $trust)
    {
        $this->product = $product;
        $this->storage = $storage;
        $this->store = $store;
        $this->trust = $trust;
    }

    /** One of none, valid, expired, invalid, inactive (its seat was freed) and moved (it is for another address). */
    public function status(): string
    {
        $held = $this->held();
        $status = OfflineFile::hasRunOut($held) ? 'expired' : ($held['status'] ?? 'none');
        $hasSeat = in_array($status, ['valid', 'expired'], true);
        return $hasSeat && $held['site'] !== SiteAddress::current() ? 'moved' : $status;
    }

    /** A site that has moved stays valid for a while, so that its owner has time to notice. */
    public function isValid(): bool
    {
        if ($this->status() !== 'moved') {
            return $this->status() === 'valid';
        }
        $held = $this->held();
        $settleBy = ($held['moved_at'] ?? time()) + self::DAYS_TO_SETTLE_A_MOVE * DAY_IN_SECONDS;
        return $held['status'] === 'valid' && !isset($held['replace_by']) && time() <= $settleBy;
    }

    /** Times are Unix times. `expires_at` is null for a lifetime licence, and `replace_by` without a file. */
    public function details(): array
    {
        $none = [
            'key' => '',
            'site' => '',
            'expires_at' => null,
            'activation_limit' => 0,
            'variation_id' => 0,
            'variation_title' => '',
            'replace_by' => null,
            'checked_at' => null,
        ];
        return array_intersect_key($this->held(), $none) + $none;
    }

    /** It holds the key. Empty when there is nothing to renew. */
    public function renewUrl(): string
    {
        ['key' => $key, 'expires_at' => $expiresAt] = $this->details();
        $url = "{$this->product->storeUrl}/?fluent-cart=renew_license&license_key=" . rawurlencode($key);
        return $expiresAt !== null || $this->status() === 'expired' ? $url : '';
    }

    public function screenUrl(): string
    {
        return Screen::url($this->product);
    }

    public function activate(string $key): ?\WP_Error
    {
        // Keys copied from mail bring no-break and zero-width spaces with them.
        $key = (string) preg_replace('/^[\s\p{Z}\p{Cf}]+|[\s\p{Z}\p{Cf}]+$/u', '', $key);
        if ($key === '' || mb_strlen($key) > self::MAX_KEY_LENGTH) {
            $message = __('Enter a licence key of at most 192 characters.', 'gatehouse-client');
            return new \WP_Error('validation_error', $message);
        }
        $old = $this->held();
        $verdict = self::granted($this->store->ask('activate_license', $key, SiteAddress::url()));
        if (is_wp_error($verdict)) {
            return $verdict;
        }
        $this->hold(self::licenseIn($verdict, $key));
        if ($old !== [] && strcasecmp($old['key'], $key) !== 0) {
            $this->freeSeat($old['key'], SiteAddress::url());
        }
        return null;
    }

    /** Activates this address, and frees the seat of the one that the site had before. */
    public function move(): ?\WP_Error
    {
        ['key' => $key, 'site' => $oldSite] = $this->details();
        $hasMoved = $this->status() === 'moved';
        // This comes first, so that a licence that can take no new seat does not lose its old one.
        $error = $this->activate($key);
        if (!$hasMoved || ($error !== null && $error->get_error_code() !== 'activation_limit_exceeded')) {
            return $error;
        }
        return $this->freeSeat($key, $oldSite) ?? ($error === null ? null : $this->activate($key));
    }

    /** Frees this address's seat only, so a copy of a site cannot take the original's. */
    public function deactivate(): ?\WP_Error
    {
        $error = $this->held() === [] ? null : $this->freeSeat($this->held()['key'], SiteAddress::url());
        if ($error === null) {
            $this->hold([]);
        }
        return $error;
    }

    /** Removes all that the client has stored, without telling the store. */
    public function forget(): void
    {
        $this->storage->delete(Storage::LICENSE, Storage::OFFER, Storage::FAILURES, Storage::TRUST, Storage::CHOICES);
    }

    public function importFile(string $contents): ?\WP_Error
    {
        $license = OfflineFile::read($contents, $this->product, $this->trust);
        if (is_wp_error($license)) {
            return $license;
        }
        $this->hold($license);
        return null;
    }

    /** Null when the store gave a verdict, whichever it was. */
    public function check(): ?\WP_Error
    {
        $held = $this->held();
        $verdict = $held === [] ? null : $this->store->ask('check_license', $held['key'], SiteAddress::url());
        if (!is_array($verdict)) {
            return $verdict;
        }
        // Someone may have changed the licence while the store was asked, and then the verdict is out of date.
        if ($this->storage->readAfresh(Storage::LICENSE) === $held) {
            $this->hold(self::afterCheck($held, $verdict));
        }
        return null;
    }

    /** @internal */
    public function checkIfDue(): void
    {
        $held = $this->held();
        $isFresh = ($held['checked_site'] ?? '') === SiteAddress::current()
            && abs(time() - $held['checked_at']) < DAY_IN_SECONDS;
        if (!$isFresh && !$this->store->isResting()) {
            $this->check();
        }
    }

    public function wantsBeta(): bool
    {
        return $this->product->offersBeta && !empty($this->storage->read(Storage::CHOICES)['beta']);
    }

    public function setBeta(bool $isWanted): void
    {
        $this->storage->write(Storage::CHOICES, ['beta' => $isWanted]);
        $this->storage->delete(Storage::OFFER);
    }

    private function held(): array
    {
        return $this->storage->read(Storage::LICENSE);
    }

    private function hold(array $license): void
    {
        $before = [$this->status(), $this->details()['key']];
        $this->storage->write(Storage::LICENSE, $license);
        if ($before !== [$this->status(), $this->details()['key']]) {
            $this->storage->delete(Storage::OFFER);
        }
    }

    private function freeSeat(string $key, string $siteUrl): ?\WP_Error
    {
        $verdict = self::granted($this->store->ask('deactivate_license', $key, $siteUrl));
        return is_wp_error($verdict) && !in_array($verdict->get_error_code(), self::NO_SEAT_TO_FREE, true)
            ? $verdict
            : null;
    }

    /**
     * @param array|\WP_Error $verdict
     * @return array|\WP_Error An error for a refusal too.
     */
    private static function granted($verdict)
    {
        $isRefusal = is_array($verdict) && isset($verdict['error_type']);
        return $isRefusal ? new \WP_Error($verdict['error_type'], (string) ($verdict['message'] ?? '')) : $verdict;
    }

    private static function afterCheck(array $held, array $verdict): array
    {
        if (!isset($verdict['error_type'])) {
            return self::licenseIn($verdict, $held['key']);
        }
        $held = self::checkedNow() + $held;
        if ($verdict['error_type'] === 'invalid_activation' && $held['site'] !== SiteAddress::current()) {
            // The verdict is about this address. The other keeps its licence, in case the database goes back there.
            return $held + ['moved_at' => time()];
        }
        unset($held['replace_by'], $held['grace_ends_at']);
        return ['status' => $verdict['error_type'] === 'invalid_activation' ? 'inactive' : 'invalid'] + $held;
    }

    private static function licenseIn(array $verdict, string $key): array
    {
        $expiry = $verdict['expiration_date'] ?? 'lifetime';
        return self::checkedNow() + [
            'key' => $key,
            'status' => in_array($verdict['status'] ?? '', ['valid', 'expired'], true) ? $verdict['status'] : 'invalid',
            'site' => SiteAddress::current(),
            'expires_at' => strtotime("$expiry UTC") ?: null,
            'activation_limit' => (int) ($verdict['activation_limit'] ?? 0),
            'variation_id' => (int) ($verdict['variation_id'] ?? 0),
            'variation_title' => (string) ($verdict['variation_title'] ?? ''),
        ];
    }

    private static function checkedNow(): array
    {
        return ['checked_at' => time(), 'checked_site' => SiteAddress::current()];
    }
}
