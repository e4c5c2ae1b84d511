<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** A checkout link for a member who subscribes to another price of its upgrade path. Only a POST changes the plan. */
final class PlanChange
{
    private Link $link;
    private array $asker;

    public function __construct(Link $link, array $user)
    {
        $this->link = $link;
        $this->asker = ['token' => $link->token(), 'user' => $user];
    }

    public static function isConfirmation(): bool
    {
        return Form::isSent() && Form::sent('preview') !== '';
    }

    /** Returns only when nothing has changed. The preview's id makes a form that is sent twice count once. */
    public function confirm(): Refusal
    {
        if (!wp_verify_nonce(Form::sent('_wpnonce'), $this->link->url())) {
            return new Refusal(Refusal::UNCONFIRMED);
        }
        $answer = $this->link->write('change', $this->asker + ['preview' => Form::sent('preview')], 'change');
        if (isset($answer['data'])) {
            self::showOutcome($answer['data']);
        }
        $code = $answer['error']['code'] ?? Refusal::NO_ANSWER;
        if ($code === Refusal::NO_ANSWER) {
            Page::outage();
        }
        return new Refusal(strpos($code, 'preview_') === 0 || $code === 'not_found' ? Refusal::OFFER_CHANGED : $code);
    }

    /** Ends the request. */
    public function show(array $terms, ?Refusal $refusal): void
    {
        ['from' => $from, 'cost' => $cost] = $change = $this->link->read('preview', $this->asker);
        $html = $refusal ? $refusal->alert() : '';
        $held = Terms::recurring($from['amount'], $from['interval']);
        /* translators: 1: a plan, 2: its price, like "9.00 USD a month" */
        $text = __('Your present plan is %1$s, at %2$s.', 'gatehouse');
        $present = Page::paragraph(sprintf($text, $from['title'], $held));
        $canPay = $change['obstacle'] === 'invoice_open' || ($refusal->code ?? '') === 'invoice_billing_failed';
        if ($canPay && $change['pay_url'] !== null) {
            $html .= Page::link($change['pay_url'], __('Pay, or change your card', 'gatehouse'));
        }
        if ($cost === null) {
            $html = $present . Page::paragraph(self::obstacle($change['obstacle'])) . $html;
            Page::show($refusal ? $refusal->status() : 200, __('Change plan', 'gatehouse'), $html);
        }
        $hidden = ['preview' => $cost['id'], '_wpnonce' => wp_create_nonce($this->link->url())];
        $html .= Terms::list(Terms::recurring($terms['amount'], $terms['interval']), [
            ...self::consequences($cost),
            $terms['cycles'] === null ? null : Terms::end(['trial' => null] + $terms),
            Terms::tax($terms),
        ]) . $present . Form::around($this->link->url(), $hidden, '', self::button($cost))
            . Page::link(home_url('/'), __('Keep my present plan', 'gatehouse'));
        /* translators: %s: a plan */
        $heading = sprintf(__('Change to %s', 'gatehouse'), $change['to']);
        Page::show($refusal ? $refusal->status() : 200, $heading, $html);
    }

    /** @return array<?string> */
    private static function consequences(array $cost): array
    {
        if ($cost['needs_approval']) {
            $when = __('The change is made once we have approved it.', 'gatehouse');
        } elseif ($cost['effective_at'] !== null) {
            $when = self::later($cost);
        } else {
            $when = $cost['is_invoiced'] && $cost['due']
                ? __('The change is made once its invoice is paid.', 'gatehouse')
                : __('The change is made at once.', 'gatehouse');
        }
        /* translators: %s: an amount of money */
        $due = $cost['is_invoiced']
            ? __('You are invoiced %s for the change, including any tax.', 'gatehouse')
            : __('Your saved card is charged %s for the change, including any tax.', 'gatehouse');
        return [
            $when,
            $cost['due'] === null ? __('There is nothing to pay today.', 'gatehouse') : sprintf($due, $cost['due']),
            ...self::afterwards($cost),
        ];
    }

    /** @return string[] */
    private static function afterwards(array $cost): array
    {
        /* translators: %s: an amount of money */
        $credit = __('%s for your unused time comes off your next payments.', 'gatehouse');
        /* translators: %s: a date */
        $next = __('Your next payment is on %s.', 'gatehouse');
        return array_values(array_filter([
            $cost['credit'] === null ? null : sprintf($credit, $cost['credit']),
            $cost['next_billing_at'] === null ? null : sprintf($next, Page::date($cost['next_billing_at'])),
        ]));
    }

    private static function later(array $cost): string
    {
        /* translators: %s: a date */
        $text = __('You keep your present plan until %s, and it changes then.', 'gatehouse');
        return sprintf($text, Page::date($cost['effective_at']));
    }

    private static function button(array $cost): string
    {
        /* translators: %s: an amount of money */
        return $cost['due'] === null || $cost['is_invoiced'] || $cost['needs_approval']
            ? __('Confirm the change', 'gatehouse')
            : sprintf(__('Pay %s and change', 'gatehouse'), $cost['due']);
    }

    private static function obstacle(string $code): string
    {
        return [
            'is_current' => __('This is the plan that you have.', 'gatehouse'),
            'is_scheduled' => __('It changes to this one at your next renewal.', 'gatehouse'),
            'invoice_open' => __('It can be changed once its open invoice is paid.', 'gatehouse'),
            'paused' => __('Your subscription is paused. It can be changed once it is resumed.', 'gatehouse'),
            'change_cooldown' => __('It was changed recently, and cannot be changed again yet.', 'gatehouse'),
            'not_found' => __('Whoever looks after your organization’s payments can change it.', 'gatehouse'),
        ][$code] ?? __('It cannot be changed to this one just now. Please contact us.', 'gatehouse');
    }

    private static function showOutcome(array $cost): void
    {
        if ($cost['state'] === 'awaiting_approval') {
            $sentences = [__('The change is made once we have approved it.', 'gatehouse')];
        } elseif ($cost['state'] !== 'applied') {
            $sentences = [__('The change is made once its invoice is paid.', 'gatehouse')];
        } elseif ($cost['effective_at'] !== null) {
            $sentences = [self::later($cost)];
        } else {
            /* translators: %s: an amount of money */
            $received = __('We have received your payment of %s.', 'gatehouse');
            $paid = $cost['due'] === null ? [] : [sprintf($received, $cost['due'])];
            $sentences = [__('Your plan has been changed.', 'gatehouse'), ...$paid, ...self::afterwards($cost)];
        }
        Page::show(200, __('Thank you', 'gatehouse'), Page::paragraph(implode(' ', $sentences)) . Welcome::onward());
    }
}
