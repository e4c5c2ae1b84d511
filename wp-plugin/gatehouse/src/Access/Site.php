<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** The settings, the plans, and the rules that are not about one post or term. */
final class Site
{
    /** Every rule of these types is read with the site. */
    public const WIDE_TYPES = ['url_pattern', 'special_page', 'menu_item'];

    // As in the sidecar, which stores nothing until they are first saved. The others default to null.
    private const DEFAULTS = [
        'admin_bypass' => true,
        'default_protection_mode' => 'message',
        'default_teaser_mode' => 'none',
        'hide_protected_in_archive' => false,
        'inherit_comment_protection' => true,
    ];

    public int $now;

    /** The look-up failed on a site that may have rules, so everything counts as locked. */
    public bool $isUnavailable = false;

    /** @var Plan[] By id, the lowest level first. */
    public array $plans = [];

    /** @var array<string, true> The resource types that any rule or protection names. */
    public array $types;
    public Rulebook $rulebook;

    /** @var array<int, int> The published page of each plan's group, the oldest group's first. */
    public array $pricingPages = [];

    private array $settings;
    /** @var array<string, string[]> */
    private array $typesByKind;

    /** @var Member[] */
    private array $members = [];

    private function __construct(array $rows)
    {
        $stored = array_column($rows['setting'] ?? [], 1, 0);
        $this->now = isset($stored['test_clock']) ? (int) strtotime($stored['test_clock']) : time();
        $this->settings = (array) json_decode($stored['membership_settings'] ?? '{}', true) + self::DEFAULTS;
        $this->typesByKind = [
            'rule' => array_column($rows['rule_type'] ?? [], 0),
            'protection' => array_column($rows['protection_type'] ?? [], 0),
        ];
        $this->types = array_fill_keys(array_merge(...array_values($this->typesByKind)), true);
        $plans = $rows['plan'] ?? [];
        array_multisort(array_column($plans, 4), array_column($plans, 0), $plans);
        foreach ($plans as $row) {
            $this->plans[$row[0]] = new Plan($row);
        }
        $pages = $rows['pricing'] ?? [];
        sort($pages);
        $this->pricingPages = array_column($pages, 2, 1);
        $this->rulebook = new Rulebook();
        $this->rulebook->add($rows);
    }

    /** The user's grants come along, which saves a query. */
    public static function read(int $userId): self
    {
        $rows = Queries::site($userId);
        $site = new self($rows ?? []);
        $site->isUnavailable = $rows === null && Queries::mayHaveRules();
        $site->members[$userId] = new Member($userId, $site->isUnavailable ? null : $rows['grant'] ?? [], $site);
        return $site;
    }

    public function member(int $userId): Member
    {
        return $this->members[$userId] ??= new Member($userId, $userId ? Queries::grants($userId) : [], $this);
    }

    /** @return mixed A field of `/v1/membership-settings`. */
    public function setting(string $name)
    {
        return $this->settings[$name] ?? null;
    }

    /**
     * The setting, or else the page of a group: of one of these plans, if there is one. A permalink would cost a query.
     *
     * @param Plan[] $plans
     */
    public function pricingUrl(array $plans = []): ?string
    {
        $own = array_intersect_key($this->pricingPages, array_column($plans, null, 'id'));
        $pageId = array_values($own ?: $this->pricingPages)[0] ?? null;
        return $this->setting('pricing_url') ?: ($pageId === null ? null : home_url("/?page_id=$pageId"));
    }

    public function planBySlug(string $slug): ?Plan
    {
        return array_column($this->plans, null, 'slug')[$slug] ?? null;
    }

    /** False when nothing on the site can be locked. */
    public function hasRules(): bool
    {
        return $this->types !== [] || $this->isUnavailable;
    }

    /** @return string[] The types with rules that are taxonomies, or could be those of an inactive plugin. */
    public function taxonomies(): array
    {
        $types = array_diff(array_keys($this->types), [...self::WIDE_TYPES, 'comment']);
        return array_filter($types, static fn ($type): bool => taxonomy_exists($type) || !post_type_exists($type));
    }

    /** @return array<string, mixed> With the keys `rule` and `protection`, as far as one names any of the types. */
    public function kindsNaming(array $types): array
    {
        return array_filter($this->typesByKind, static fn (array $all): bool => array_intersect($all, $types) !== []);
    }

    /** False when no rule can reach posts of this type, which spares their look-up. */
    public function mayLock(string $postType): bool
    {
        if (isset($this->types[$postType]) || in_array($postType, Coverages::FURNITURE, true)) {
            return isset($this->types[$postType]);
        }
        if ($this->isUnavailable || in_array($postType, ['any', ...Coverages::CHILD_TYPES], true)) {
            return $this->hasRules();
        }
        foreach ($this->types as $type => $isNamed) {
            $taxonomy = get_taxonomy((string) $type);
            if ($taxonomy && in_array($postType, (array) $taxonomy->object_type, true)) {
                return true;
            }
        }
        return false;
    }

    /**
     * What is protected of one of WIDE_TYPES. PHP turns ids that are numbers into integers.
     *
     * @return array<string|int, array> The protection's settings by id. They are empty if only a plan names it.
     */
    public function protectedOf(string $type): array
    {
        return $this->rulebook->named($type);
    }
}
