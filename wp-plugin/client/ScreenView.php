<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** The licence screen's HTML. The whole key is never in it. */
final class ScreenView
{
    private Product $product;
    private License $license;
    private Store $store;

    public function __construct(Product $product, License $license, Store $store)
    {
        $this->product = $product;
        $this->license = $license;
        $this->store = $store;
    }

    public function title(): string
    {
        /* translators: %s: the product's name. */
        return sprintf(__('%s Licence', 'gatehouse-client'), $this->product->name());
    }

    /** @param array|null $outcome What came of the button that was just pressed. */
    public function printPage(?array $outcome): void
    {
        $status = $this->license->status();
        echo '<div class="wrap"><h1>', esc_html($this->title()), '</h1>';
        if ($outcome !== null) {
            $message = $outcome['error'] ?? self::confirmation($outcome['action']);
            self::printNotice($outcome['error'] === null ? 'success' : 'error', esc_html($message));
        }
        if ($status !== 'none') {
            $this->printFacts();
            $this->printButtons($status);
        }
        if ($status !== 'valid') {
            $this->printKeyForm($status);
        }
        if ($status !== 'valid' || $this->license->details()['replace_by'] !== null) {
            $this->printFileForm();
        }
        if ($this->product->offersBeta) {
            $this->printBetaForm();
        }
        echo '</div>';
    }

    /** On the screens where updates are looked for, when the licence needs its owner. */
    public function printReminder(): void
    {
        $isPlace = in_array($GLOBALS['pagenow'] ?? '', ['index.php', 'plugins.php', 'themes.php'], true);
        if (!$isPlace || isset($_GET['page']) || !current_user_can($this->product->capability)) {
            return;
        }
        $replaceBy = $this->license->details()['replace_by'] ?? PHP_INT_MAX;
        if (!in_array($this->license->status(), ['none', 'valid'], true)) {
            self::printNotice('warning', $this->link($this->title()) . ': ' . esc_html($this->statusInWords()));
        } elseif ($replaceBy < time() + 14 * DAY_IN_SECONDS) {
            $words = esc_html__('The licence file must soon be replaced.', 'gatehouse-client');
            self::printNotice('warning', $this->link($this->title()) . ": $words");
        }
    }

    /**
     * @param mixed $links
     * @return mixed
     */
    public function addLink($links)
    {
        if (is_array($links) && current_user_can($this->product->capability)) {
            $links[] = $this->link(__('Licence', 'gatehouse-client'));
        }
        return $links;
    }

    private function statusInWords(): string
    {
        $details = $this->license->details();
        $words = [
            'valid' => __('Active', 'gatehouse-client'),
            'expired' => $details['replace_by'] === null
                ? __('Expired. Renew it to get updates again.', 'gatehouse-client')
                : __('The licence file has run out. Ask for a new one.', 'gatehouse-client'),
            'invalid' => __('The store no longer accepts this key.', 'gatehouse-client'),
            'inactive' => __('This site was deactivated at the store.', 'gatehouse-client'),
            'moved' => sprintf(
                /* translators: 1: the former address, 2: the present one. */
                __('Activated for %1$s, but this site is %2$s.', 'gatehouse-client'),
                $details['site'],
                SiteAddress::current()
            ),
        ];
        return $words[$this->license->status()];
    }

    private function printFacts(): void
    {
        $details = $this->license->details();
        $shown = mb_strlen($details['key']) >= 12 ? mb_substr($details['key'], -4) : '';
        $expiry = esc_html(self::date($details['expires_at']) ?: __('Never', 'gatehouse-client'));
        if ($this->license->renewUrl() !== '' && $this->license->status() !== 'invalid') {
            $url = add_query_arg('license_action', 'renew', $this->license->screenUrl());
            $url = wp_nonce_url($url, $this->product->id);
            $expiry .= sprintf(' &middot; <a href="%s">%s</a>', esc_url($url), esc_html__('Renew', 'gatehouse-client'));
        }
        $checked = self::date($details['checked_at']);
        if ($checked !== '' && $this->store->isFailing()) {
            $checked .= '. ' . __('The store is not answering, so the licence stays as it was.', 'gatehouse-client');
        }
        $rows = [
            __('Status', 'gatehouse-client') => '<strong>' . esc_html($this->statusInWords()) . '</strong>',
            __('Key', 'gatehouse-client') => '<code>' . str_repeat('&bull;', 12) . esc_html($shown) . '</code>',
            __('Plan', 'gatehouse-client') => esc_html($details['variation_title']),
            __('Expires', 'gatehouse-client') => $expiry,
            __('Replace the file by', 'gatehouse-client') => esc_html(self::date($details['replace_by'])),
            __('Last checked', 'gatehouse-client') => esc_html($checked),
        ];
        echo '<table class="form-table">';
        foreach (array_filter($rows, 'strlen') as $label => $html) {
            echo '<tr><th scope="row">', esc_html($label), '</th><td>', $html, '</td></tr>';
        }
        echo '</table>';
    }

    private function printButtons(string $status): void
    {
        $buttons = [];
        if ($status === 'moved') {
            $buttons['move'] = __('The site has moved: move the licence', 'gatehouse-client');
            $buttons['activate_here'] = __('This is a copy: activate it too', 'gatehouse-client');
        } elseif ($status === 'inactive') {
            $buttons['activate_here'] = __('Activate again', 'gatehouse-client');
        }
        $buttons['check'] = __('Check now', 'gatehouse-client');
        $buttons['deactivate'] = __('Deactivate', 'gatehouse-client');
        if ($this->store->isFailing() || $this->license->details()['replace_by'] !== null) {
            $buttons['forget'] = __('Remove without telling the store', 'gatehouse-client');
        }
        $html = implode(' ', array_map([self::class, 'button'], array_keys($buttons), $buttons));
        $this->printForm("<p>$html</p>");
    }

    private function printKeyForm(string $status): void
    {
        $this->printForm(sprintf(
            '<h2><label for="license-key">%s</label></h2><p><input id="license-key" name="license_key" type="text" '
                . 'class="regular-text code" autocomplete="off" spellcheck="false" required> %s</p>',
            $status === 'none'
                ? esc_html__('Licence key', 'gatehouse-client')
                : esc_html__('Another licence key', 'gatehouse-client'),
            self::button('activate', __('Activate', 'gatehouse-client'))
        ));
    }

    private function printBetaForm(): void
    {
        $this->printForm(sprintf(
            '<h2>%s</h2><p><label><input type="checkbox" name="beta" value="1"%s> %s</label></p><p>%s</p>',
            esc_html__('Beta versions', 'gatehouse-client'),
            checked($this->license->wantsBeta(), true, false),
            esc_html__('Offer beta versions as updates', 'gatehouse-client'),
            self::button('beta', __('Save', 'gatehouse-client'))
        ));
    }

    private function printFileForm(): void
    {
        /* translators: %s: this site's address. */
        $help = __('If this site cannot reach the store, ask for a licence file for %s.', 'gatehouse-client');
        $this->printForm(sprintf(
            '<h2><label for="license-file">%s</label></h2><p>%s</p>'
                . '<p><input id="license-file" name="license_file" type="file" required> %s</p>',
            esc_html__('Licence file', 'gatehouse-client'),
            esc_html(sprintf($help, SiteAddress::current())),
            self::button('import', __('Upload', 'gatehouse-client'))
        ));
    }

    private function printForm(string $html): void
    {
        printf(
            '<form method="post" enctype="multipart/form-data" action="%s">'
                . '<input type="hidden" name="_wpnonce" value="%s">%s</form>',
            esc_url($this->license->screenUrl()),
            esc_attr(wp_create_nonce($this->product->id)),
            $html
        );
    }

    private function link(string $words): string
    {
        return sprintf('<a href="%s">%s</a>', esc_url($this->license->screenUrl()), esc_html($words));
    }

    private static function button(string $action, string $label): string
    {
        $class = $action === 'activate' ? 'button button-primary' : 'button';
        $html = '<button class="%s" name="license_action" value="%s">%s</button>';
        return sprintf($html, $class, $action, esc_html($label));
    }

    private static function confirmation(string $action): string
    {
        $words = [
            'check' => __('The licence was checked.', 'gatehouse-client'),
            'deactivate' => __('The licence was deactivated on this site.', 'gatehouse-client'),
            'forget' => __('The licence was removed here. Its seat is still taken at the store.', 'gatehouse-client'),
            'beta' => __('Your choice was saved.', 'gatehouse-client'),
        ];
        return $words[$action] ?? __('The licence is active on this site.', 'gatehouse-client');
    }

    private static function printNotice(string $kind, string $html): void
    {
        echo '<div class="notice notice-', $kind, '"><p>', $html, '</p></div>';
    }

    private static function date(?int $time): string
    {
        return $time === null ? '' : (string) wp_date(get_option('date_format'), $time);
    }
}
