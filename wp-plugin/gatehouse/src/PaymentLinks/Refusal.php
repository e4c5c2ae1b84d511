<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** Why a form is shown again, in the visitor's words. */
final class Refusal
{
    public const NO_ANSWER = 'no_answer';
    public const OFFER_CHANGED = 'offer_changed';
    public const UNCONFIRMED = 'unconfirmed';

    /** The form's field for each of the sidecar's that has another name. */
    private const FIELDS = ['coupons.0' => 'coupon', 'address.country' => 'country', 'address.state' => 'state'];

    public string $code;
    /** @var array<string, string> By the form's field. They are the sidecar's words, so they are in English. */
    public array $causes = [];

    /** @param array<string, string[]> $fields */
    public function __construct(string $code, array $fields = [])
    {
        $this->code = $code;
        foreach ($fields as $field => $causes) {
            $this->causes[self::FIELDS[$field] ?? $field] = $causes[0];
        }
    }

    public function status(): int
    {
        return $this->explained()[0];
    }

    public function alert(): string
    {
        return sprintf('<p class="alert" role="alert">%s</p>', esc_html($this->explained()[1]));
    }

    /** @return array{int, string} */
    private function explained(): array
    {
        return [
            'validation_error' => [422, __('Please correct what is marked below.', 'gatehouse')],
            'trial_used' => [409, __('You have had this trial already. You can go on without one.', 'gatehouse')],
            'plan_closed' => [409, __('This membership is not open to new members.', 'gatehouse')],
            'downgrade_blocked' => [409, __('This cannot be bought beside a higher membership.', 'gatehouse')],
            'already_member' => [409, __('This address has a membership. Log in with it to change plan.', 'gatehouse')],
            'invoice_billing_failed' => [402, __('The payment failed, so your plan is as it was.', 'gatehouse')],
            'too_many_checkouts' => [429, __('Too many payments were begun. Try again in an hour.', 'gatehouse')],
            'rate_limited' => [429, __('Too many forms were sent. Try again in a minute.', 'gatehouse')],
            'payment_pending' => [409, __('A payment is under way. Please wait for its result.', 'gatehouse')],
            'subscription_ended' => [409, __('This subscription has ended.', 'gatehouse')],
            self::OFFER_CHANGED => [409, __('Something has changed. Please read this page again.', 'gatehouse')],
            self::UNCONFIRMED => [403, __('This form had expired. Please check it and send it again.', 'gatehouse')],
        ][$this->code] ?? [503, __('The payment could not be begun just now. Please try again shortly.', 'gatehouse')];
    }
}
