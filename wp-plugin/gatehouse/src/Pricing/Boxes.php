<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

/** Draws a group's price boxes. */
final class Boxes
{
    private const BOX = '<li class="gatehouse-plan%1$s"><div class="gatehouse-plan__head">'
        . '<%2$s class="gatehouse-plan__title">%3$s</%2$s>%4$s</div>'
        . '<div class="gatehouse-plan__offers">%5$s</div>%6$s</li>';

    private const BUTTON = '<a class="gatehouse-offer__button wp-element-button button" href="%s" rel="nofollow">'
        . '%s<span class="gatehouse-unseen">: %s</span></a>';

    private Group $group;
    private Viewer $viewer;
    private string $heading;

    public function __construct(Group $group, Viewer $viewer, string $heading)
    {
        $this->group = $group;
        $this->viewer = $viewer;
        $this->heading = $heading;
    }

    public function html(): string
    {
        $boxes = '';
        foreach ($this->group->plans as $id => $plan) {
            $boxes .= $plan['is_open'] || $this->viewer->grantOn($id) ? $this->box($id, $plan) : '';
        }
        $html = $boxes === ''
            ? self::line('pricing__note', __('No plan is open to new members just now.', 'gatehouse'))
            // Safari drops the meaning of a list that has no bullets.
            : "<ul class=\"gatehouse-pricing__plans\" role=\"list\">$boxes</ul>";
        return $html . (is_user_logged_in() ? '' : sprintf(
            '<p class="gatehouse-pricing__note">%s <a href="%s">%s</a></p>',
            esc_html__('Already a member?', 'gatehouse'),
            esc_url(wp_login_url((string) get_permalink())),
            esc_html__('Log in', 'gatehouse')
        ));
    }

    private function box(int $id, array $plan): string
    {
        $grant = $this->viewer->grantOn($id);
        $isMarked = $plan['highlight'] && !$this->viewer->changesTo($id);
        $badge = $isMarked ? __('Recommended', 'gatehouse') : '';
        if ($grant !== null) {
            $badge = $grant->status === 'paused' ? __('Your plan, paused', 'gatehouse') : __('Your plan', 'gatehouse');
        }
        $benefits = implode('</li><li>', array_map('esc_html', $plan['benefits']));
        return sprintf(
            self::BOX,
            $grant ? ' gatehouse-plan--current' : ($isMarked ? ' gatehouse-plan--highlight' : ''),
            $this->heading,
            esc_html($plan['title']),
            self::line('plan__badge', $badge) . self::line('plan__headline', $plan['headline']),
            $plan['is_open'] ? $this->offers($id, $plan) : '',
            $benefits === '' ? '' : "<ul class=\"gatehouse-plan__benefits\" role=\"list\"><li>$benefits</li></ul>"
        );
    }

    private function offers(int $id, array $plan): string
    {
        ['prices' => $prices, 'products' => $products] = $plan['offers'];
        $html = '';
        foreach ([...array_map([Offer::class, 'ofPrice'], $prices), ...ShopOffers::of($products)] as $offer) {
            $isNew = !$this->viewer->switchesTo($offer) && !$this->viewer->grantOn($id);
            $notes = implode(' ', [...($isNew ? $offer->perks : []), ...$offer->notes]);
            $html .= '<div class="gatehouse-offer">' . self::line('offer__name', $offer->name)
                . "<p class=\"gatehouse-offer__cost\">$offer->cost</p>"
                . self::line('offer__terms', $notes) . $this->action($id, $plan, $offer) . '</div>';
        }
        $none = $this->viewer->grantOn($id) ? '' : __('Not on sale just now.', 'gatehouse');
        return $html ?: self::line('offer__terms', $none);
    }

    private function action(int $id, array $plan, Offer $offer): string
    {
        if (!$this->viewer->mayBuy($id, $offer)) {
            return self::line('offer__held', $this->viewer->pays($offer) ? __('Your subscription', 'gatehouse') : '');
        }
        if ($this->viewer->changesTo($id)) {
            $text = __('Change plan', 'gatehouse');
        } elseif ($this->viewer->grantOn($id)) {
            $text = __('Renew', 'gatehouse');
        } else {
            $usual = $offer->hasTrial ? __('Start the free trial', 'gatehouse') : __('Join', 'gatehouse');
            $text = $plan['button_text'] ?: $usual;
        }
        $about = implode(', ', array_filter([$plan['title'], $offer->name, wp_strip_all_tags($offer->cost)]));
        return sprintf(self::BUTTON, esc_url($offer->url), esc_html($text), esc_html($about));
    }

    private static function line(string $class, string $text): string
    {
        return $text === '' ? '' : sprintf('<p class="gatehouse-%s">%s</p>', $class, esc_html($text));
    }
}
