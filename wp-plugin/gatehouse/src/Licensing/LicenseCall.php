<?php

declare(strict_types=1);

namespace Gatehouse\Licensing;

use Gatehouse\Sidecar\Answer;

/** Which licence call a request is. The outage guard asks before WordPress has loaded. */
final class LicenseCall
{
    public const FLUENT_CART = 'fluent-cart';
    public const EDD = 'edd_action';

    private const EDD_RENEWAL = 'edd_license_key';
    private const EDD_DOWNLOAD = '~/edd-sl/package_download/[\w%=+/-]+~';

    private const SITE_ACTIONS = ['check_license', 'activate_license', 'deactivate_license'];
    private const ACTIONS = [
        self::FLUENT_CART => [...self::SITE_ACTIONS, 'get_license_version', 'download_license_package'],
        self::EDD => [...self::SITE_ACTIONS, 'get_version'],
    ];

    /** The field that names the action. */
    public string $parameter;
    public string $action;
    /** Where the sidecar takes it. */
    public string $path;

    public function __construct(string $parameter, string $action, string $path = '/')
    {
        $this->parameter = $parameter;
        $this->action = $action;
        $this->path = $path;
    }

    /** Null for any other request, including FluentCart's and EDD's other uses of their parameters. */
    public static function current(): ?self
    {
        foreach (self::ACTIONS as $parameter => $actions) {
            $action = $_GET[$parameter] ?? $_POST[$parameter] ?? null;
            if (in_array($action, $actions, true)) {
                return new self($parameter, $action);
            }
        }
        if (preg_match(self::EDD_DOWNLOAD, explode('?', $_SERVER['REQUEST_URI'] ?? '')[0], $match)) {
            return new self(self::EDD, 'package_download', $match[0]);
        }
        $key = $_GET[self::EDD_RENEWAL] ?? null;
        return is_string($key) ? new self(self::EDD_RENEWAL, $key) : null;
    }

    public function name(): string
    {
        return $this->parameter === self::EDD_RENEWAL ? $this->parameter : "$this->parameter=$this->action";
    }

    /** The action through which FluentCart or EDD would have served it. */
    public function formerHook(): string
    {
        return ($this->parameter === self::FLUENT_CART ? 'fluent_cart_action_' : 'edd_') . $this->action;
    }

    /** A store that still runs EDD's own licensing keeps it. */
    public function isLeftToEdd(): bool
    {
        if ($this->parameter === self::FLUENT_CART) {
            return false;
        }
        $folder = $this->parameter === self::EDD ? 'edd-software-licensing' : 'easy-digital-downloads';
        return preg_grep("/^$folder/", (array) get_option('active_plugins')) !== [];
    }

    /** Some clients delete their key when they get a page, a 200, or any `error_type`. */
    public static function outage(): Answer
    {
        return Answer::unavailable([
            'success' => false,
            'message' => 'The licence server is not answering. Try again shortly.',
        ]);
    }
}
