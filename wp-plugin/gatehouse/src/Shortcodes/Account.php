<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use Gatehouse\Access\Grant;
use Gatehouse\Access\Member;
use Gatehouse\Access\Notice;
use Gatehouse\Access\PageCache;
use Gatehouse\Database;

/** Shows members their own plans, from the database alone. */
final class Account
{
    /** @param array|string $attributes */
    public static function status($attributes): string
    {
        $member = self::member();
        if ($member->id === 0) {
            return '';
        }
        $isFull = (((array) $attributes)['display'] ?? '') === 'full';
        $plans = '';
        foreach ($member->activeGrants() as $grant) {
            $details = $isFull ? ' ' . self::standing($grant) . Library::of($grant)->progressBar() : '';
            $plans .= sprintf('<li><strong>%s</strong>%s</li>', self::titleOf($grant), $details);
        }
        return sprintf('<div class="gatehouse-status">%s</div>', $plans ? "<ul>$plans</ul>" : self::none($member));
    }

    /** @param array|string $attributes */
    public static function progress($attributes): string
    {
        $plan = Access::site()->planBySlug(strtolower(trim(((array) $attributes)['plan'] ?? '')));
        if ($plan === null || !self::member()->holds($plan->id)) {
            return '';
        }
        $reach = Database::column('SELECT reached_id FROM {plan_reach} WHERE plan_id = %d', (string) $plan->id);
        return (new Library([$plan->id, ...array_map('intval', $reach)]))->progressBar($plan->title);
    }

    public static function memberships(): string
    {
        $member = self::member();
        if ($member->id === 0) {
            return Notice::html(Access::toPlans([]), ['message' => __('Log in to see your memberships.', 'gatehouse')]);
        }
        $plans = $history = '';
        foreach ($member->grants as $grant) {
            if ($grant->status === 'active') {
                $library = Library::of($grant);
                $plans .= sprintf('<h3>%s</h3><p>%s</p>', self::titleOf($grant), self::standing($grant))
                    . $library->progressBar() . Contents::html($library);
            } else {
                $history .= sprintf('<li><strong>%s</strong> %s</li>', self::titleOf($grant), self::standing($grant));
            }
        }
        $history = $history ? sprintf('<h3>%s</h3><ul>%s</ul>', esc_html__('History', 'gatehouse'), $history) : '';
        return sprintf('<div class="gatehouse-memberships">%s%s</div>', $plans ?: self::none($member), $history);
    }

    private static function member(): Member
    {
        if (is_user_logged_in()) {
            PageCache::forbid();
        }
        return Access::member();
    }

    private static function none(Member $member): string
    {
        return sprintf('<p>%s</p>', $member->isUnknown
            ? esc_html__('Your memberships cannot be shown just now.', 'gatehouse')
            : esc_html__('You have no active membership.', 'gatehouse'));
    }

    private static function titleOf(Grant $grant): string
    {
        return Html::text(Access::site()->plans[$grant->planId]->title ?? '');
    }

    private static function standing(Grant $grant): string
    {
        switch ($grant->status) {
            case 'scheduled':
                return Html::dated(__('Starts on %s', 'gatehouse'), $grant->startsAt);
            case 'paused':
                return esc_html__('Paused', 'gatehouse');
            case 'revoked':
                return esc_html__('Ended', 'gatehouse');
            case 'expired':
                return $grant->expiresAt === null
                    ? esc_html__('Expired', 'gatehouse')
                    : Html::dated(__('Expired on %s', 'gatehouse'), $grant->expiresAt);
        }
        if ($grant->trialEndsAt !== null) {
            return Html::dated(__('Trial until %s', 'gatehouse'), $grant->trialEndsAt);
        }
        return $grant->expiresAt === null
            ? esc_html__('No end date', 'gatehouse')
            : Html::dated(__('Expires on %s', 'gatehouse'), $grant->expiresAt);
    }
}
