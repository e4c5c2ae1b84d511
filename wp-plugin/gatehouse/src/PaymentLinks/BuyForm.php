<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** The form of a checkout link: how it is shown, and what it asks for once it is sent. */
final class BuyForm
{
    private const OTHER_STATE = 'other';

    private Link $link;
    private array $offer;

    public function __construct(Link $link, array $offer)
    {
        $this->link = $link;
        $this->offer = $offer;
    }

    /** Why the form that was sent must be seen again before anything is begun. */
    public function doubt(): ?Refusal
    {
        // Another site must not order in a user's name. A guest has no name to borrow.
        if (is_user_logged_in() && !wp_verify_nonce(Form::sent('_wpnonce'), $this->link->url())) {
            return new Refusal(Refusal::UNCONFIRMED);
        }
        if (Form::sent('terms') !== $this->fingerprint()) {
            return new Refusal(Refusal::OFFER_CHANGED);
        }
        [$country, $state] = [Form::sent('country'), Form::sent('state')];
        $local = array_filter($this->offer['states'], static fn (string $one): bool => strpos($one, "$country-") === 0);
        $fits = $state === self::OTHER_STATE || ($local === [] ? $state === '' : in_array($state, $local, true));
        return $fits ? null : new Refusal('validation_error', ['state' => ['must fit the country']]);
    }

    public function purchase(): array
    {
        $isGiven = static fn ($value): bool => $value !== '' && $value !== null;
        [$coupon, $country, $state] = [Form::sent('coupon'), Form::sent('country'), Form::sent('state')];
        $address = ['country' => $country, 'state' => $state === self::OTHER_STATE ? '' : $state];
        return ['email' => Form::sent('email')] + array_filter([
            'first_name' => Form::sent('first_name'),
            'last_name' => Form::sent('last_name'),
            'billing_address' => str_replace("\r\n", "\n", Form::sent('billing_address')),
            'address' => $country === '' ? null : array_filter($address, $isGiven),
            'coupons' => $coupon === '' ? null : [$coupon],
            'gateway' => Form::sent('gateway'),
            'skip_trial' => Form::sent('skip_trial') !== '',
            'user_id' => get_current_user_id() ?: null,
        ], $isGiven);
    }

    /** Names one showing of the form. */
    public function submission(): string
    {
        return Form::sent('submission') ?: wp_generate_uuid4();
    }

    /** Ends the request. */
    public function show(?Refusal $refusal): void
    {
        ['title' => $title, 'terms' => $terms, 'gateways' => $gateways] = $this->offer;
        $code = $refusal->code ?? null;
        $skipsTrial = $code === 'trial_used' || Form::sent('skip_trial') !== '';
        $terms['trial'] = $skipsTrial ? null : $terms['trial'];
        $needsGateway = !$terms['is_free'] && ($terms['trial']['needs_card'] ?? true);
        if ($needsGateway && $gateways === []) {
            $text = __('This cannot be bought just now, because no way to pay for it is set up.', 'gatehouse');
            Page::show(503, $title, Page::paragraph($text));
        }

        $hidden = array_filter([
            'terms' => $this->fingerprint(),
            // Without an answer the purchase may have begun, and sending the form again must find it.
            'submission' => $code === Refusal::NO_ANSWER ? $this->submission() : wp_generate_uuid4(),
            'skip_trial' => $skipsTrial ? '1' : '',
            '_wpnonce' => is_user_logged_in() ? wp_create_nonce($this->link->url()) : '',
        ]);
        $form = new Form($refusal);
        $fields = $this->buyerFields($form) . ($needsGateway ? $form->gateways($gateways) : '');
        $html = $this->alert($refusal) . Terms::describe($terms) . $this->replaced()
            . Form::around($this->link->url(), $hidden, $fields, self::button($terms));
        Page::show($refusal ? $refusal->status() : 200, $title, $html);
    }

    private function alert(?Refusal $refusal): string
    {
        $mustLogIn = ($refusal->code ?? '') === 'already_member' && !is_user_logged_in();
        return ($refusal ? $refusal->alert() : '')
            . ($mustLogIn ? Page::link(wp_login_url($this->link->url()), __('Log in', 'gatehouse')) : '');
    }

    private function replaced(): string
    {
        $plans = $this->offer['replaces'] ?? [];
        /* translators: %s: one or more plans */
        $text = __('It takes the place of %s. Time that is left on that is not refunded.', 'gatehouse');
        return $plans === [] ? '' : Page::paragraph(sprintf($text, wp_sprintf('%l', $plans)));
    }

    /** Nobody is held to terms that they were not shown. */
    private function fingerprint(): string
    {
        return hash('sha256', serialize($this->offer['terms']));
    }

    private function buyerFields(Form $form): string
    {
        $user = wp_get_current_user();
        $text = static fn (string $name, string $label, string $attributes, string $known): string
            => $form->input($name, $label, "$attributes maxlength=\"255\"", $user->exists() ? $user->$known : '');
        $address = 'rows="2" maxlength="500" autocomplete="street-address"';
        $coupon = 'maxlength="64" autocomplete="off"';
        return $text('email', __('Email', 'gatehouse'), 'type="email" required autocomplete="email"', 'user_email')
            . $text('first_name', __('First name (optional)', 'gatehouse'), 'autocomplete="given-name"', 'first_name')
            . $text('last_name', __('Last name (optional)', 'gatehouse'), 'autocomplete="family-name"', 'last_name')
            . $this->placeFields($form)
            . ($this->offer['terms']['is_free'] ? '' : (
                $form->textArea('billing_address', __('Address for the invoice (optional)', 'gatehouse'), $address)
                . $form->input('coupon', __('Coupon (optional)', 'gatehouse'), $coupon)
            ));
    }

    private function placeFields(Form $form): string
    {
        $countries = array_column($this->offer['countries'], 'name', 'code');
        if ($countries === []) {
            return '';
        }
        [$states, $divided] = [[], []];
        foreach ($this->offer['states'] as $state) {
            [$code, $name] = explode('-', $state, 2);
            $divided[$code] = $countries[$code] ?? $code;
            $states[$state] = "$divided[$code]: $name";
        }
        /* translators: %s: a list of countries */
        $label = sprintf(__('State or province (only for: %s)', 'gatehouse'), implode(', ', $divided));
        $other = [self::OTHER_STATE => __('None of these', 'gatehouse')];
        return $form->select('country', __('Country', 'gatehouse'), 'required autocomplete="country"', $countries)
            . ($states === [] ? '' : $form->select('state', $label, '', $states + $other));
    }

    private static function button(array $terms): string
    {
        if ($terms['is_free']) {
            return __('Get it for free', 'gatehouse');
        }
        return $terms['trial'] ? __('Start the free trial', 'gatehouse') : __('Continue to payment', 'gatehouse');
    }
}
