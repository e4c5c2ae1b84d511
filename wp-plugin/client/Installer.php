<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Gives WordPress's upgrader the package that the store vouches for at that moment. */
final class Installer
{
    private Product $product;
    private Offers $offers;

    public function __construct(Product $product, Offers $offers)
    {
        $this->product = $product;
        $this->offers = $offers;
    }

    public function register(): void
    {
        add_filter('upgrader_pre_download', [$this, 'download'], 100, 4);
        add_filter('upgrader_source_selection', [$this, 'keepFolderName'], 5, 4);
    }

    /**
     * The link in the list may be days old, and links last 48 hours.
     *
     * @param mixed $reply
     * @param mixed $package
     * @param mixed $upgrader
     * @param mixed $target
     * @return mixed The downloaded file's path, or an error.
     */
    public function download($reply, $package, $upgrader, $target = [])
    {
        if ($reply !== false || !$this->isOurs($target)) {
            return $reply;
        }
        $error = $this->offers->fetch() ?? $this->objectionTo($this->offers->last());
        if ($error !== null) {
            return new \WP_Error($error->get_error_code(), esc_html($error->get_error_message()));
        }
        ['package' => $link, 'package_sha256' => $sha256] = $this->offers->last();
        $file = download_url($link);
        if (is_wp_error($file) || $sha256 === '' || hash_file('sha256', $file) === $sha256) {
            return $file;
        }
        wp_delete_file($file);
        $message = esc_html__('The download is not the file that the store signed for.', 'gatehouse-client');
        return new \WP_Error('package_mismatch', $message);
    }

    /**
     * A copy installed under another folder name would otherwise be switched off by its update.
     *
     * @param mixed $source
     * @param mixed $workFolder
     * @param mixed $upgrader
     * @param mixed $target
     * @return mixed
     */
    public function keepFolderName($source, $workFolder, $upgrader, $target = [])
    {
        if (!is_string($source) || !$this->isOurs($target) || basename($source) === $this->product->folder()) {
            return $source;
        }
        $renamed = trailingslashit($workFolder) . $this->product->folder();
        return $GLOBALS['wp_filesystem']->move(untrailingslashit($source), $renamed)
            ? "$renamed/"
            : new \WP_Error('rename_failed', esc_html__('The update could not be renamed.', 'gatehouse-client'));
    }

    /** @param mixed $target */
    private function isOurs($target): bool
    {
        return is_array($target) && ($target[$this->product->type()] ?? null) === $this->product->handle();
    }

    private function objectionTo(?array $offer): ?\WP_Error
    {
        if ($offer === null || version_compare($offer['new_version'], $this->product->version(), '<=')) {
            return new \WP_Error('update_withdrawn', __('The store has withdrawn this update.', 'gatehouse-client'));
        }
        if ($offer['package'] === '') {
            return new \WP_Error('license_required', __('Updates need a valid licence.', 'gatehouse-client'));
        }
        // WordPress checked the version that it listed, and this may be a later one.
        return is_php_version_compatible($offer['requires_php']) && is_wp_version_compatible($offer['requires'])
            ? null
            : new \WP_Error('incompatible', __('This update needs a newer PHP or WordPress.', 'gatehouse-client'));
    }
}
