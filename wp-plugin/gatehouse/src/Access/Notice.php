<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** What somebody without access is told, or where they are sent. */
final class Notice
{
    /**
     * The message and a button.
     *
     * @param array{message?: ?string, drip_message?: ?string, show_login?: bool} $options These come first.
     */
    public static function html(Verdict $verdict, array $options = []): string
    {
        if ($verdict->member->id !== 0 || $verdict->reason === Verdict::UNAVAILABLE) {
            PageCache::forbid();
        }
        $links = $verdict->reason === Verdict::UNAVAILABLE ? [] : self::links($verdict, $options['show_login'] ?? true);
        return sprintf(
            '<div class="gatehouse-notice gatehouse-notice--%s">%s%s</div>',
            esc_attr($verdict->reason),
            trim(wpautop(self::message($verdict, $options))),
            $links === [] ? '' : '<p class="gatehouse-notice__actions">' . implode(' ', $links) . '</p>'
        );
    }

    /** Safe HTML, with the placeholders filled in. */
    public static function message(Verdict $verdict, array $options = []): string
    {
        $fill = static fn (array $match): string => self::placeholder($match[1], $verdict);
        $names = '/\{(plan_names|login_url|pricing_url|user_name|unlock_date|date)\}/';
        $message = (string) preg_replace_callback($names, $fill, self::template($verdict, $options));
        return strpos($message, '<') === false ? $message : wp_kses_post($message);
    }

    /**
     * Where to send them in place of a message, by the protection, a plan or the site. Null for a message.
     *
     * @param string|null $action In place of the protection's.
     */
    public static function redirectUrl(Verdict $verdict, ?string $action = null): ?string
    {
        $action ??= $verdict->setting('action');
        // Neither a sales page nor signing in helps somebody who only has to wait.
        if ($verdict->allowed || in_array($verdict->reason, [Verdict::DRIP_LOCKED, Verdict::UNAVAILABLE], true)) {
            return null;
        }
        if ($action === 'login') {
            return $verdict->member->id === 0 ? self::loginUrl() : null;
        }
        $site = Access::site();
        $ofPlan = current(array_filter(array_column($verdict->plans(), 'redirectUrl')));
        if (($action ?? ($ofPlan ? 'redirect' : $site->setting('default_protection_mode'))) !== 'redirect') {
            return null;
        }
        $url = $verdict->setting('redirect_url') ?: $ofPlan ?: $site->setting('default_redirect_url');
        $url = $url ? self::absolute($url) : null;
        return $url === null || self::isHere($url) ? null : $url;
    }

    /** Ends the request, if there is somewhere to go. */
    public static function redirectIfAsked(Verdict $verdict, ?string $action = null): void
    {
        $url = self::redirectUrl($verdict, $action);
        if ($url !== null) {
            PageCache::forbid();
            wp_redirect($url, 302, 'Gatehouse');
            exit;
        }
    }

    /** It leads back to this page. */
    public static function loginUrl(): string
    {
        static $urls = [];
        $isPage = did_action('template_redirect') && !is_feed();
        $back = $isPage ? self::origin() . wp_unslash($_SERVER['REQUEST_URI'] ?? '/') : (string) get_permalink();
        return $urls[$back] ??= wp_login_url($back);
    }

    private static function template(Verdict $verdict, array $options): string
    {
        $site = Access::site();
        switch ($verdict->reason) {
            case Verdict::UNAVAILABLE:
                return __('This content cannot be shown just now. Please try again in a moment.', 'gatehouse');
            case Verdict::DRIP_LOCKED:
                return ($options['drip_message'] ?? '') ?: $site->setting('message_drip_locked')
                    ?: __('This content unlocks on {unlock_date}.', 'gatehouse');
            case Verdict::PAUSED:
                return $site->setting('message_paused')
                    ?: __('Your membership is paused. Resume it to open this content.', 'gatehouse');
        }
        $isGuest = $verdict->member->id === 0;
        return ($options['message'] ?? '') ?: $verdict->setting('message')
            ?: current(array_filter(array_column($verdict->plans(), 'message')))
            ?: $site->setting($isGuest ? 'message_logged_out' : 'message_no_access')
            ?: ($isGuest
                ? __('This content is for members.', 'gatehouse')
                : __('This content is not part of your membership.', 'gatehouse'));
    }

    private static function placeholder(string $name, Verdict $verdict): string
    {
        switch ($name) {
            case 'login_url':
                return esc_url(self::loginUrl());
            case 'pricing_url':
                return esc_url(self::absolute(Access::site()->pricingUrl($verdict->plans()) ?: '/'));
            case 'plan_names':
                $public = array_filter($verdict->plans(), static fn (Plan $plan): bool => $plan->status !== 'draft');
                return self::asText(implode(', ', array_column($public, 'title')));
            case 'user_name':
                $user = get_userdata($verdict->member->id);
                return self::asText($user ? $user->display_name : __('Guest', 'gatehouse'));
            default:
                $format = get_option('date_format') . ' ' . get_option('time_format');
                return $verdict->unlocksAt === null ? '' : esc_html((string) wp_date($format, $verdict->unlocksAt));
        }
    }

    /** @return string[] */
    private static function links(Verdict $verdict, bool $showsLogin): array
    {
        $site = Access::site();
        $links = [];
        if ($verdict->reason === Verdict::NO_GRANT) {
            $url = $verdict->setting('button_url') ?: $site->pricingUrl($verdict->plans());
            $links[] = self::button($url, $verdict->setting('button_text') ?: __('See the plans', 'gatehouse'));
        } elseif ($verdict->reason === Verdict::PAUSED) {
            $links[] = self::button($site->setting('account_url'), __('Your account', 'gatehouse'));
        }
        if ($showsLogin && $verdict->member->id === 0) {
            static $logins = [];
            $url = self::loginUrl();
            $links[] = $logins[$url] ??= sprintf(
                '<a class="gatehouse-notice__login" href="%s">%s</a>',
                esc_url($url),
                esc_html__('Log in', 'gatehouse')
            );
        }
        return array_filter($links);
    }

    private static function button(?string $url, string $text): string
    {
        $html = '<a class="gatehouse-notice__button wp-element-button button" href="%s">%s</a>';
        return $url ? sprintf($html, esc_url(self::absolute($url)), self::asText($text)) : '';
    }

    /** A notice can end up where shortcodes are still to be run. */
    private static function asText(string $text): string
    {
        return strtr(esc_html($text), ['[' => '&#091;', ']' => '&#093;']);
    }

    private static function absolute(string $url): string
    {
        return $url[0] === '/' ? home_url($url) : $url;
    }

    /** A page that redirects to itself would never load. */
    private static function isHere(string $url): bool
    {
        $bare = static fn (string $address): string => rtrim(preg_replace('~^https?:|[?#].*~', '', $address), '/');
        $here = self::origin() . wp_unslash($_SERVER['REQUEST_URI'] ?? '/');
        parse_str((string) wp_parse_url($url, PHP_URL_QUERY), $wanted);
        $differs = static fn ($value, $name): bool => ($_GET[$name] ?? null) !== wp_slash($value);
        return $bare($url) === $bare($here) && array_filter($wanted, $differs, ARRAY_FILTER_USE_BOTH) === [];
    }

    private static function origin(): string
    {
        static $origin = null;
        return $origin ??= (string) preg_replace('~^(https?://[^/]+).*~', '$1', home_url());
    }
}
