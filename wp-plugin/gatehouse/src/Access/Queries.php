<?php

declare(strict_types=1);

namespace Gatehouse\Access;

use Gatehouse\Database;

/** The look-up's SQL. One statement brings several kinds of row, each as a JSON list. Null is a failure. */
final class Queries
{
    private const NO_SUCH_TABLE = 1146;
    private const MAX_DESCRIBED = 500;

    // WordPress's tables may have any collation.
    private const TAXONOMY = 'CONVERT(taxonomy USING utf8mb4) COLLATE utf8mb4_bin';

    /** @return array<string, array[]>|null */
    public static function site(int $userId): ?array
    {
        global $wpdb;
        $names = defined('GATEHOUSE_TEST_CLOCK') ? "'membership_settings', 'test_clock'" : "'membership_settings'";
        return self::run([
            "SELECT 'setting' AS kind, JSON_ARRAY(name, value) AS fields FROM {settings} WHERE name IN ($names)",
            "SELECT 'plan', JSON_ARRAY(id, slug, title, status, level, restriction_message, redirect_url) FROM {plans}",
            "SELECT 'rule_type', JSON_ARRAY(resource_type) FROM {plan_rules} GROUP BY resource_type",
            "SELECT 'protection_type', JSON_ARRAY(resource_type) FROM {protections} GROUP BY resource_type",
            "SELECT 'pricing', JSON_ARRAY(g.id, plan_id, page_id) FROM {plan_groups} g
                JOIN $wpdb->posts page ON page.ID = page_id AND post_status = 'publish'
                LEFT JOIN {group_plans} ON group_id = g.id",
            ...array_values(self::rulesAndProtections('WHERE object_id = 0')),
            ...array_values(self::rulesAndProtections("WHERE resource_type = 'menu_item' AND object_id > 0")),
            ...($userId === 0 ? [] : [self::grantsOf($userId)]),
        ]);
    }

    /** @return array[]|null */
    public static function grants(int $userId): ?array
    {
        $rows = self::run([self::grantsOf($userId)]);
        return $rows === null ? null : $rows['grant'] ?? [];
    }

    /**
     * The posts' terms, all terms' ancestors, and the rules for any of these ids, of whatever type.
     *
     * @param int[] $postIds
     * @param int[] $termIds
     * @param string|null $describedIn A taxonomy whose terms with a description come along.
     * @return array<string, array[]>|null
     */
    public static function resources(array $postIds, array $termIds, Site $site, ?string $describedIn): ?array
    {
        global $wpdb;
        $taxonomies = $site->taxonomies();
        // A table that names none of these types is not asked.
        $lookUp = static fn (array $types, string $which): array => array_values(
            array_intersect_key(self::rulesAndProtections($which), $site->kindsNaming($types))
        );
        $ids = implode(',', [...$postIds, ...$termIds]);
        $ofIds = $lookUp(array_diff(array_keys($site->types), Site::WIDE_TYPES), "WHERE object_id IN ($ids)");
        if ($taxonomies === []) {
            return $ofIds === [] ? [] : self::run($ofIds);
        }
        $unlinked = "SELECT 0, taxonomy, term_id, parent FROM $wpdb->term_taxonomy";
        $posts = implode(',', $postIds) ?: 'NULL';
        $seeds = ["SELECT object_id AS post_id, taxonomy, term_id, parent
            FROM $wpdb->term_relationships link STRAIGHT_JOIN $wpdb->term_taxonomy term
                ON term.term_taxonomy_id = link.term_taxonomy_id
            WHERE object_id IN ($posts) AND taxonomy IN " . self::list($taxonomies)];
        if ($termIds !== []) {
            $seeds[] = "$unlinked WHERE term_id IN (" . implode(',', $termIds) . ')';
        }
        if ($describedIn !== null) {
            $described = 'taxonomy IN ' . self::list([$describedIn]) . " AND description <> ''";
            $seeds[] = "($unlinked WHERE $described LIMIT " . self::MAX_DESCRIBED . ')';
        }
        $taxonomy = self::TAXONOMY;
        return self::run([
            'WITH RECURSIVE terms AS (' . implode(' UNION ', $seeds) . "
                UNION SELECT 0, up.taxonomy, up.term_id, up.parent FROM terms JOIN $wpdb->term_taxonomy up
                    ON terms.parent > 0 AND up.term_id = terms.parent AND up.taxonomy = terms.taxonomy
            ) SELECT 'term' AS kind, JSON_ARRAY($taxonomy, term_id, parent, post_id) AS fields FROM terms",
            ...$ofIds,
            ...$lookUp($taxonomies, "JOIN terms ON object_id = term_id AND resource_type = $taxonomy"),
        ]);
    }

    /**
     * The terms that lock their posts and those that open them, with all their descendants.
     *
     * @param string[] $taxonomies
     * @param string $isUnlocked A condition on a plan rule.
     * @return array<string, array[]>|null
     */
    public static function markedTerms(array $taxonomies, string $isUnlocked): ?array
    {
        global $wpdb;
        $ofTypes = 'resource_type IN ' . self::list($taxonomies);
        $terms = "SELECT kind, term_taxonomy_id, term_id, taxonomy FROM marks JOIN $wpdb->term_taxonomy
            ON resource_type = " . self::TAXONOMY;
        return self::run([
            "WITH RECURSIVE marks AS (
                SELECT 'locks' AS kind, resource_type, object_id FROM {protections} WHERE $ofTypes AND locks_posts
                UNION SELECT 'locks', resource_type, object_id FROM {plan_rules} rule WHERE $ofTypes AND NOT EXISTS (
                    SELECT 1 FROM {protections} WHERE resource_type = rule.resource_type AND object_id = rule.object_id)
                UNION SELECT 'opens', resource_type, object_id FROM {plan_rules} WHERE $ofTypes AND $isUnlocked
            ), marked AS (
                $terms AND term_id = object_id UNION $terms AND object_id = 0
                UNION SELECT kind, child.term_taxonomy_id, child.term_id, child.taxonomy FROM marked
                    JOIN $wpdb->term_taxonomy child
                    ON child.parent = marked.term_id AND child.taxonomy = marked.taxonomy
            ) SELECT kind, JSON_ARRAY(term_taxonomy_id) AS fields FROM marked",
        ]);
    }

    /** Tells tables that a sidecar has yet to make, or that are empty, from any other failure. */
    public static function mayHaveRules(): bool
    {
        global $wpdb;
        foreach (['plan_rules', 'protections'] as $table) {
            $count = Database::execute("SELECT 1 FROM {{$table}} LIMIT 1");
            $isMissing = $wpdb->dbh instanceof \mysqli && $wpdb->dbh->errno === self::NO_SUCH_TABLE;
            if ($count !== 0 && !$isMissing) {
                return true;
            }
        }
        return false;
    }

    /** @return array<string, string> By the kind of row. */
    private static function rulesAndProtections(string $which): array
    {
        $date = self::unixTime('drip_date');
        return [
            'rule' => "SELECT 'rule' AS kind, JSON_ARRAY(resource_type, resource_id, plan_id,
                IF(drip_type = 'delayed', drip_delay_days, 0), IF(drip_type = 'fixed_date', $date, NULL)) AS fields
                FROM {plan_rules} $which",
            'protection' => "SELECT 'protection' AS kind,
                JSON_ARRAY(resource_type, resource_id, locks_posts, settings) AS fields FROM {protections} $which",
        ];
    }

    private static function grantsOf(int $userId): string
    {
        [$start, $open, $paused, $expiry, $trial] = array_map(
            [self::class, 'unixTime'],
            ['starts_at', 'open_until', 'paused_until', 'expires_at', 'trial_ends_at']
        );
        return "SELECT 'grant' AS kind,
            JSON_ARRAY(id, plan_id, $start, $open, $paused, ends_as, $expiry, $trial, reached_id) AS fields
            FROM {grants} JOIN {plan_reach} USING (plan_id) WHERE user_id = $userId";
    }

    /** @param string[] $names */
    public static function list(array $names): string
    {
        return "('" . implode("', '", esc_sql($names)) . "')";
    }

    /** UNIX_TIMESTAMP depends on the connection's time zone, and stops in 2038. */
    private static function unixTime(string $column): string
    {
        return "TIMESTAMPDIFF(SECOND, '1970-01-01', $column)";
    }

    /** @param string[] $selects */
    private static function run(array $selects): ?array
    {
        global $wpdb;
        if (Database::execute(implode("\nUNION ALL ", $selects)) === null) {
            return null;
        }
        $rows = [];
        foreach ($wpdb->last_result as $row) {
            $fields = json_decode((string) $row->fields, true, 4, JSON_INVALID_UTF8_SUBSTITUTE);
            if (!is_array($fields)) {
                return null;
            }
            $rows[$row->kind][] = $fields;
        }
        return $rows;
    }
}
