<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use Gatehouse\Access\Notice;
use Gatehouse\Access\PageCache;
use Gatehouse\Access\Verdict;
use WP_Post;

/** The terms of one restricted part of a text. */
final class Section
{
    private const DEFAULTS = [
        'plan' => '',
        'resource_type' => '',
        'resource_id' => '',
        'message' => '',
        'show_login' => 'yes',
        'drip_message' => '',
    ];

    /** @var string[] */
    private array $terms;

    /** @param array|string $attributes Before version 6.5, WordPress gives a text when there are none. */
    public function __construct($attributes)
    {
        $given = array_filter(array_intersect_key((array) $attributes, self::DEFAULTS), 'is_scalar');
        $this->terms = array_map(static fn ($value): string => trim((string) $value), $given + self::DEFAULTS);
    }

    public static function ofBlock(array $attributes): self
    {
        $renamed = ['plan' => $attributes['plan_slugs'] ?? '', 'message' => $attributes['restriction_message'] ?? ''];
        return new self($renamed + $attributes);
    }

    public function isOpen(?WP_Post $post): bool
    {
        $isOpen = $this->verdict($post)->allowed;
        if ($isOpen) {
            PageCache::forbid();
        }
        return $isOpen;
    }

    public function notice(?WP_Post $post): string
    {
        $showsLogin = !in_array(strtolower($this->terms['show_login']), ['no', 'false', '0'], true);
        return Notice::html($this->verdict($post), ['show_login' => $showsLogin] + $this->terms);
    }

    private function verdict(?WP_Post $post): Verdict
    {
        ['plan' => $plans, 'resource_type' => $type, 'resource_id' => $id] = $this->terms;
        $ofResource = $id === '' ? null : Access::to($type ?: (get_post_type((int) $id) ?: 'post'), $id);
        if ($plans !== '') {
            $ofPlans = Access::toPlans(array_map('trim', explode(',', strtolower($plans))));
            return $ofPlans->allowed && $ofResource !== null ? $ofResource : $ofPlans;
        }
        $ofResource ??= $post === null ? null : Access::toPost($post);
        if ($ofResource === null || !$ofResource->isProtected()) {
            return Access::toPlans(array_column(Access::site()->plans, 'slug'));
        }
        // The section may stand in a widget, which the post's author has no claim to.
        $isOnlyEditor = $ofResource->reason === Verdict::CAN_EDIT;
        return $isOnlyEditor ? Access::toPlans(array_column($ofResource->plans(), 'slug')) : $ofResource;
    }
}
