<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use Gatehouse\Access\Notice;
use Gatehouse\Access\Verdict;
use WP_Term;

/** A locked term keeps its name, and loses its description. */
final class Terms
{
    /** @var array<int, true> By `term_taxonomy_id`. */
    private static array $masked = [];

    public static function lockOn(WP_Term $term): ?Verdict
    {
        $verdict = Access::toTerm($term);
        $taxonomy = $verdict->allowed ? null : get_taxonomy($term->taxonomy);
        return $verdict->allowed || ($taxonomy && current_user_can($taxonomy->cap->edit_terms)) ? null : $verdict;
    }

    public static function isMasked(int $termTaxonomyId): bool
    {
        return isset(self::$masked[$termTaxonomyId]);
    }

    /** @return mixed */
    public static function mask($term)
    {
        if (!$term instanceof WP_Term || $term->description === '' || !Request::isReading()) {
            return $term;
        }
        // A page's own query fetches terms before its look-up, which brings them along. It prints none of them.
        $isInMainQuery = did_action('parse_request') && !did_action('wp') && !defined('REST_REQUEST');
        if ($isInMainQuery || self::lockOn($term) === null) {
            return $term;
        }
        self::$masked[$term->term_taxonomy_id] = true;
        SaveGuard::watchQueries();
        $term = clone $term;
        $term->description = '';
        return $term;
    }

    public static function maskQueried(): void
    {
        global $wp_query;
        if (($wp_query->queried_object ?? null) instanceof WP_Term) {
            $wp_query->queried_object = self::mask($wp_query->queried_object);
        }
    }

    public static function describeArchive(?string $description): ?string
    {
        $term = get_queried_object();
        $lock = $term instanceof WP_Term ? self::lockOn($term) : null;
        return $lock === null ? $description : Notice::html($lock);
    }
}
