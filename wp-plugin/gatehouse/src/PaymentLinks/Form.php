<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** Draws fields with what was typed into them, and with what the sidecar found wrong. */
final class Form
{
    /** @var array<string, string> */
    private array $causes;

    public function __construct(?Refusal $refusal)
    {
        $this->causes = $refusal->causes ?? [];
    }

    public static function isSent(): bool
    {
        return ($_SERVER['REQUEST_METHOD'] ?? '') === 'POST';
    }

    public static function sent(string $name): string
    {
        $value = $_POST[$name] ?? '';
        return is_string($value) ? trim(wp_unslash($value)) : '';
    }

    /** @param array<string, string> $hidden */
    public static function around(string $url, array $hidden, string $fields, string $button): string
    {
        foreach ($hidden as $name => $value) {
            $fields .= sprintf('<input type="hidden" name="%s" value="%s">', $name, esc_attr($value));
        }
        $form = '<form method="post" action="%s">%s<button>%s</button></form>';
        return sprintf($form, esc_url($url), $fields, esc_html($button));
    }

    public function input(string $name, string $label, string $attributes, string $default = ''): string
    {
        $value = self::escape(self::isSent() ? self::sent($name) : $default);
        return $this->field($name, $label, "<input {$this->naming($name)} $attributes value=\"$value\">");
    }

    public function textArea(string $name, string $label, string $attributes): string
    {
        $value = self::escape(self::sent($name));
        return $this->field($name, $label, "<textarea {$this->naming($name)} $attributes>$value</textarea>");
    }

    /** @param array<string, string> $choices Titles by value. */
    public function select(string $name, string $label, string $attributes, array $choices): string
    {
        $options = '';
        foreach (['' => __('Choose…', 'gatehouse')] + $choices as $value => $title) {
            $selected = self::sent($name) === (string) $value ? ' selected' : '';
            $options .= sprintf('<option value="%s"%s>%s</option>', esc_attr($value), $selected, esc_html($title));
        }
        return $this->field($name, $label, "<select {$this->naming($name)} $attributes>$options</select>");
    }

    /** @param array<array{name: string, label: string}> $gateways At least one. */
    public function gateways(array $gateways): string
    {
        $names = array_column($gateways, 'name');
        $chosen = in_array(self::sent('gateway'), $names, true) ? self::sent('gateway') : $names[0];
        $html = '';
        foreach ($gateways as ['name' => $name, 'label' => $label]) {
            $html .= sprintf(
                '<label class="choice"><input type="radio" name="gateway" value="%s"%s> %s</label>',
                esc_attr($name),
                $name === $chosen ? ' checked' : '',
                esc_html($label === 'Card' ? __('Card', 'gatehouse') : $label)
            );
        }
        $note = esc_html__('You enter your payment details on the payment service’s own page.', 'gatehouse');
        $legend = esc_html__('Payment method', 'gatehouse');
        return "<fieldset><legend>$legend</legend>$html{$this->problem('gateway')}<p>$note</p></fieldset>";
    }

    /** Unlike WordPress's functions, it keeps a typed `&amp;` as it was typed. */
    private static function escape(string $typed): string
    {
        return htmlspecialchars($typed, ENT_QUOTES | ENT_SUBSTITUTE, 'UTF-8');
    }

    private function naming(string $name): string
    {
        $invalid = isset($this->causes[$name]) ? " aria-invalid=\"true\" aria-describedby=\"$name-problem\"" : '';
        return "id=\"$name\" name=\"$name\"$invalid";
    }

    private function field(string $name, string $label, string $control): string
    {
        $html = '<div class="field"><label for="%s">%s</label>%s%s</div>';
        return sprintf($html, $name, esc_html($label), $control, $this->problem($name));
    }

    private function problem(string $name): string
    {
        if (!isset($this->causes[$name])) {
            return '';
        }
        $text = [
            'email' => __('This email address cannot be used.', 'gatehouse'),
            'coupon' => __('This coupon cannot be used.', 'gatehouse'),
        ][$name] ?? __('Please check this.', 'gatehouse');
        $html = '<p class="problem" id="%s-problem">%s <span lang="en">It %s.</span></p>';
        return sprintf($html, $name, esc_html($text), esc_html($this->causes[$name]));
    }
}
