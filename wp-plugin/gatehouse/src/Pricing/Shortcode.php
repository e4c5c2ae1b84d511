<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

use Gatehouse\Access\PageCache;

/** `[gatehouse_pricing group="1"]`. It reads what the sidecar has stored, and calls nothing. */
final class Shortcode
{
    public const TAG = 'gatehouse_pricing';

    private string $mainFile;

    public function __construct(string $mainFile)
    {
        $this->mainFile = $mainFile;
    }

    public function register(): void
    {
        add_shortcode(self::TAG, [$this, 'render']);
        add_action('template_redirect', [$this, 'prepare']);
    }

    /** Classic themes have sent their headers and styles before they come to the content. */
    public function prepare(): void
    {
        if (is_singular() && strpos(get_queried_object()->post_content ?? '', '[' . self::TAG) !== false) {
            add_action('wp_enqueue_scripts', [$this, 'addStyle']);
            self::keepPrivate();
        }
    }

    public function addStyle(): void
    {
        $url = plugins_url('src/Pricing/pricing.css', $this->mainFile);
        wp_enqueue_style('gatehouse-pricing', $url, [], (string) filemtime(__DIR__ . '/pricing.css'));
    }

    /** @param array|string $given */
    public function render($given): string
    {
        $options = shortcode_atts(['group' => '0', 'align' => '', 'heading' => 'h2'], (array) $given, self::TAG);
        self::keepPrivate();
        $group = Group::read((int) $options['group']);
        if ($group === null) {
            $hint = esc_html__('This group of plans does not exist. Only editors see this note.', 'gatehouse');
            return current_user_can('edit_pages') ? "<p>$hint</p>" : '';
        }
        $this->addStyle();
        $heading = preg_match('/^h[2-6]$/D', $options['heading']) ? $options['heading'] : 'h2';
        $align = in_array($options['align'], ['wide', 'full'], true) ? " align{$options['align']}" : '';
        $html = (new Boxes($group, new Viewer($group), $heading))->html();
        // It can end up where shortcodes are still to be run.
        return strtr("<div class=\"gatehouse-pricing$align\">$html</div>", ['[' => '&#091;', ']' => '&#093;']);
    }

    private static function keepPrivate(): void
    {
        if (is_user_logged_in()) {
            PageCache::forbid();
        }
    }
}
