<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** The licence screen's place in the menu, and what its buttons do. */
final class Screen
{
    private Product $product;
    private License $license;
    private Offers $offers;
    private ScreenView $view;

    public function __construct(Product $product, License $license, Offers $offers, ScreenView $view)
    {
        $this->product = $product;
        $this->license = $license;
        $this->offers = $offers;
        $this->view = $view;
    }

    public static function url(Product $product): string
    {
        $parent = self::parentMenu($product);
        $page = strpos($parent, '.php') === false ? 'admin.php' : $parent;
        return $product->menu === null ? '' : add_query_arg('page', $product->id, self_admin_url($page));
    }

    public function register(): void
    {
        if ($this->product->menu === null) {
            return;
        }
        foreach (['', 'network_'] as $area) {
            // Late, so that the seller's own menu is there to hold it.
            add_action("{$area}admin_menu", [$this, 'addPage'], 99);
            add_action("{$area}admin_notices", [$this->view, 'printReminder']);
            add_filter(
                ($area === '' ? '' : 'network_admin_') . "plugin_action_links_{$this->product->handle()}",
                [$this->view, 'addLink']
            );
        }
    }

    public function addPage(): void
    {
        $title = esc_html($this->view->title());
        $hook = add_submenu_page(
            self::parentMenu($this->product),
            $title,
            $title,
            $this->product->capability,
            $this->product->id,
            fn () => $this->view->printPage($this->takeOutcome())
        );
        if ($hook !== false) {
            add_action("load-$hook", [$this, 'handleRequest']);
        }
    }

    public function handleRequest(): void
    {
        $action = self::text($_REQUEST['license_action'] ?? '');
        if ($action === '') {
            return;
        }
        if (!current_user_can($this->product->capability)) {
            wp_die(esc_html__('You are not allowed to manage this licence.', 'gatehouse-client'), '', 403);
        }
        check_admin_referer($this->product->id);
        if ($action === 'renew') {
            wp_redirect($this->license->renewUrl() ?: $this->product->storeUrl);
            exit;
        }
        $error = $this->perform($action);
        // These two are for when the store cannot be reached.
        if ($error === null && !in_array($action, ['import', 'forget'], true)) {
            $this->offers->fetchIfDue();
        }
        $outcome = ['action' => $action, 'error' => $error === null ? null : $error->get_error_message()];
        set_transient($this->outcomeName(), $outcome, 5 * MINUTE_IN_SECONDS);
        wp_safe_redirect(self::url($this->product), 303);
        exit;
    }

    private function perform(string $action): ?\WP_Error
    {
        switch ($action) {
            case 'activate':
                return $this->license->activate(self::text($_POST['license_key'] ?? ''));
            case 'activate_here':
                return $this->license->activate($this->license->details()['key']);
            case 'move':
                return $this->license->move();
            case 'check':
                return $this->license->check() ?? $this->offers->fetch();
            case 'deactivate':
                return $this->license->deactivate();
            case 'import':
                return $this->importUpload();
            case 'forget':
                $this->license->forget();
                return null;
            case 'beta':
                $this->license->setBeta(!empty($_POST['beta']));
                return null;
            default:
                return new \WP_Error('unknown_action', __('That action is not known.', 'gatehouse-client'));
        }
    }

    private function importUpload(): ?\WP_Error
    {
        $path = $_FILES['license_file']['tmp_name'] ?? '';
        if (!is_string($path) || !is_uploaded_file($path)) {
            return new \WP_Error('file_missing', __('No file arrived. Choose the licence file.', 'gatehouse-client'));
        }
        $contents = (string) file_get_contents($path, false, null, 0, OfflineFile::MAX_BYTES + 1);
        return $this->license->importFile($contents);
    }

    private function takeOutcome(): ?array
    {
        $outcome = get_transient($this->outcomeName());
        delete_transient($this->outcomeName());
        return is_array($outcome) ? $outcome : null;
    }

    private function outcomeName(): string
    {
        return 'gatehouse-outcome-' . md5($this->product->id . ':' . get_current_user_id());
    }

    private static function parentMenu(Product $product): string
    {
        return is_network_admin() ? 'settings.php' : (string) $product->menu;
    }

    /** @param mixed $input */
    private static function text($input): string
    {
        return is_string($input) ? wp_unslash($input) : '';
    }
}
