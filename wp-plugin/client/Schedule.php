<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Decides when the store is asked without anyone pressing a button. */
final class Schedule
{
    private Product $product;
    private License $license;
    private Offers $offers;
    private string $event;

    public function __construct(Product $product, License $license, Offers $offers)
    {
        $this->product = $product;
        $this->license = $license;
        $this->offers = $offers;
        $this->event = "$product->id-check";
    }

    public function register(): void
    {
        add_action($this->event, [$this, 'runDue']);
        add_action('wp_loaded', [$this, 'start']);
        add_action($this->product->isTheme ? 'switch_theme' : "deactivate_{$this->product->handle()}", [$this, 'stop']);
        add_filter("pre_set_site_transient_update_{$this->product->type()}s", [$this, 'joinUpdateCheck']);
        add_action('load-update-core.php', [$this, 'checkAgain'], 5);
    }

    /** Hourly, so that a failed check is tried again before the next day. Most runs find nothing due. */
    public function start(): void
    {
        if (!wp_installing() && !wp_next_scheduled($this->event)) {
            wp_schedule_event(time() + wp_rand(60, HOUR_IN_SECONDS), 'hourly', $this->event);
        }
    }

    public function stop(): void
    {
        wp_clear_scheduled_hook($this->event);
    }

    public function runDue(): void
    {
        $this->license->checkIfDue();
        $this->offers->fetchIfDue();
    }

    /**
     * Goes along when WordPress itself looks for updates, which also serves sites whose cron is broken.
     *
     * @param mixed $list
     * @return mixed
     */
    public function joinUpdateCheck($list)
    {
        if (is_admin() || wp_doing_cron() || PHP_SAPI === 'cli') {
            $this->runDue();
        }
        return $list;
    }

    /** "Check again" on the Updates screen. */
    public function checkAgain(): void
    {
        $isAsked = !empty($_GET['force-check']) && current_user_can("update_{$this->product->type()}s");
        if ($isAsked && $this->license->check() === null) {
            $this->offers->fetch();
        }
    }
}
