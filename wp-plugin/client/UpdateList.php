<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Puts the store's offer in WordPress's list of updates, in place of whatever wordpress.org has under that name. */
final class UpdateList
{
    private Product $product;
    private License $license;
    private Offers $offers;

    public function __construct(Product $product, License $license, Offers $offers)
    {
        $this->product = $product;
        $this->license = $license;
        $this->offers = $offers;
    }

    public function register(): void
    {
        $transient = "update_{$this->product->type()}s";
        add_filter("site_transient_$transient", [$this, 'amend'], 100);
        add_filter("pre_set_site_transient_$transient", [$this, 'amend'], 100);
        add_filter('plugins_api', [$this, 'describePlugin'], 100, 3);
        add_action("admin_post_{$this->product->id}-details", [$this, 'describeTheme']);
        add_action("in_{$this->product->type()}_update_message-{$this->product->handle()}", [$this, 'explainNoLink']);
    }

    /**
     * @param mixed $list
     * @return mixed
     */
    public function amend($list)
    {
        if (!$list instanceof \stdClass) {
            return $list;
        }
        $handle = $this->product->handle();
        $list->response = array_diff_key((array) ($list->response ?? []), [$handle => true]);
        $list->no_update = array_diff_key((array) ($list->no_update ?? []), [$handle => true]);
        $isForAnother = fn ($pack): bool => (((array) $pack)['slug'] ?? '') !== $this->product->folder();
        $list->translations = array_values(array_filter((array) ($list->translations ?? []), $isForAnother));

        $offer = $this->offers->last();
        if ($offer !== null && version_compare($offer['new_version'], $this->product->version(), '>')) {
            $list->response[$handle] = $this->entry($offer);
        } else {
            // Without an entry here, WordPress hides the switch for automatic updates.
            $list->no_update[$handle] = $this->entry(['new_version' => $this->product->version(), 'package' => '']);
        }
        return $list;
    }

    /**
     * @param mixed $result
     * @param mixed $action
     * @param mixed $request
     * @return mixed
     */
    public function describePlugin($result, $action, $request)
    {
        $isOurs = !$this->product->isTheme && ($request->slug ?? '') === $this->product->folder();
        if ($action !== 'plugin_information' || !$isOurs) {
            return $result;
        }
        $this->offers->fetchIfDue();
        $offer = $this->offers->last();
        if ($offer === null) {
            return new \WP_Error('plugins_api_failed', esc_html__('The store sent no details.', 'gatehouse-client'));
        }
        return (object) ([
            'name' => esc_html($this->product->name()),
            'slug' => $this->product->folder(),
            'version' => $offer['new_version'],
            'download_link' => $offer['package'],
            'sections' => array_map('wp_kses_post', $offer['sections']),
            'external' => true,
        ] + $offer);
    }

    /** WordPress frames a page for a theme's details, and stores often forbid framing theirs. */
    public function describeTheme(): void
    {
        if (!current_user_can('update_themes')) {
            wp_die(esc_html__('You are not allowed to update themes.', 'gatehouse-client'), '', 403);
        }
        $offer = $this->offers->last();
        $title = esc_html(trim("{$this->product->name()} " . ($offer['new_version'] ?? '')));
        echo '<!DOCTYPE html><meta charset="utf-8"><title>', $title, '</title>',
            '<body style="font: 14px/1.5 sans-serif; margin: 2em; background: #fff"><h1>', $title, '</h1>',
            wp_kses_post(implode('<hr>', $offer['sections'] ?? []));
    }

    public function explainNoLink(): void
    {
        if (($this->offers->last()['package'] ?? '') === '' && $this->product->menu !== null) {
            $words = esc_html__('Updates need a valid licence.', 'gatehouse-client');
            printf(' <a href="%s">%s</a>', esc_url($this->license->screenUrl()), $words);
        }
    }

    /** @return array|object WordPress wants an array for a theme and an object for a plugin. */
    private function entry(array $offer)
    {
        $entry = [$this->product->type() => $this->product->handle()]
            + array_diff_key($offer, ['sections' => true])
            + ['requires' => '', 'requires_php' => ''];
        return $this->product->isTheme
            ? $entry + ['url' => admin_url("admin-post.php?action={$this->product->id}-details")]
            : (object) ($entry + [
                'id' => $this->product->id,
                'slug' => $this->product->folder(),
                'url' => $offer['homepage'] ?? $this->product->storeUrl,
            ]);
    }
}
