<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/**
 * The access rule as conditions on a row of the posts table, for queries whose hits and totals must follow it.
 * Each is null when it holds for no row.
 */
final class LockedSql
{
    private Site $site;
    private Member $member;

    /** @var array{0: int[], 1: int[]}|null The `term_taxonomy_id`s that lock posts, and those that open them. */
    private ?array $terms = null;
    private bool $isUnknown;

    public function __construct(Site $site, Member $member)
    {
        $this->site = $site;
        $this->member = $member;
        $this->isUnknown = $site->isUnavailable || $member->isUnknown;
    }

    /** @param string $post The table's name or alias. */
    public function post(string $post): ?string
    {
        global $wpdb;
        $types = array_diff_key($this->site->types, array_flip([...Site::WIDE_TYPES, 'comment']));
        if (($types === [] && !$this->isUnknown) || $this->member->bypasses()) {
            return null;
        }
        $this->terms ??= $this->readTerms();
        $notEditable = "NOT ({$this->editable($post)})";
        if ($this->isUnknown) {
            return "($notEditable AND NOT {$this->isOfType($post, Coverages::FURNITURE)})";
        }
        $orParent = fn (string $test): string => "({$this->$test($post)}
            OR ({$this->isOfType($post, Coverages::CHILD_TYPES)} AND EXISTS (SELECT 1 FROM $wpdb->posts gh_parent
                WHERE gh_parent.ID = $post.post_parent AND ({$this->$test('gh_parent')}))))";
        return "($notEditable AND {$orParent('isProtected')} AND NOT {$orParent('isOpened')})";
    }

    /** The comments have a lock of their own, which hides them. */
    public function comments(string $post): ?string
    {
        global $wpdb;
        $ofAll = Access::to('comment', '*', $this->member->id);
        if (!isset($this->site->types['comment']) || ($ofAll->allowed && $ofAll->isProtected())) {
            return null;
        }
        $key = "WHERE object_id = $post.ID AND resource_type = 'comment'";
        $rules = "SELECT 1 FROM {$wpdb->prefix}gh_plan_rules $key";
        $hides = "SELECT COALESCE(JSON_UNQUOTE(JSON_EXTRACT(settings, '$.comment_mode')), '') <> 'disable_posting'
            FROM {$wpdb->prefix}gh_protections $key";
        $otherwise = $ofAll->isProtected()
            ? (int) ($ofAll->setting('comment_mode') !== 'disable_posting')
            : "EXISTS ($rules)";
        return "(NOT ({$this->editable($post)}) AND COALESCE(($hides), $otherwise)
            AND NOT EXISTS ($rules AND {$this->isUnlockedRule()}))";
    }

    private function isProtected(string $post): string
    {
        $isMet = static fn (Verdict $verdict): bool => $verdict->isProtected();
        return implode(' OR ', [
            $this->isOfType($post, $this->wildcards($isMet)),
            $this->isNamed($post, 'plan_rules', 'TRUE'),
            $this->isNamed($post, 'protections', 'TRUE'),
            $this->hasTerm($post, $this->terms[0]),
        ]);
    }

    private function isOpened(string $post): string
    {
        $isMet = static fn (Verdict $verdict): bool => $verdict->reason === Verdict::PLAN_GRANT;
        return $this->member->heldPlans() === [] ? 'FALSE' : implode(' OR ', [
            $this->isOfType($post, $this->wildcards($isMet)),
            $this->isNamed($post, 'plan_rules', $this->isUnlockedRule()),
            $this->hasTerm($post, $this->terms[1]),
        ]);
    }

    /** @return string[] The types whose `*` meets the test. */
    private function wildcards(callable $isMet): array
    {
        $verdictOf = fn ($type): Verdict => Access::to((string) $type, '*', $this->member->id);
        return array_filter(array_keys($this->site->types), static fn ($type): bool => $isMet($verdictOf($type)));
    }

    private function isOfType(string $post, array $types): string
    {
        return $types === [] ? 'FALSE' : "$post.post_type IN " . Queries::list($types);
    }

    private function isNamed(string $post, string $table, string $condition): string
    {
        global $wpdb;
        return "EXISTS (SELECT 1 FROM {$wpdb->prefix}gh_$table WHERE object_id = $post.ID
            AND resource_type = CONVERT($post.post_type USING utf8mb4) COLLATE utf8mb4_bin AND $condition)";
    }

    private function hasTerm(string $post, array $ids): string
    {
        global $wpdb;
        return $ids === [] ? 'FALSE' : "EXISTS (SELECT 1 FROM $wpdb->term_relationships gh_link
            WHERE gh_link.object_id = $post.ID AND gh_link.term_taxonomy_id IN (" . implode(',', $ids) . '))';
    }

    /** On a row of the plan rules. */
    private function isUnlockedRule(): string
    {
        $plans = ['FALSE'];
        foreach ($this->member->heldPlans() as $id => $plan) {
            $plans[] = "(plan_id = $id AND drip_delay_days <= {$this->member->daysOn($id)})";
        }
        $now = gmdate('Y-m-d H:i:s', $this->site->now);
        return '(' . implode(' OR ', $plans) . ") AND (drip_type <> 'fixed_date' OR drip_date <= '$now')";
    }

    /** By role alone: a plugin that lets somebody edit a single post is not seen here. */
    private function editable(string $post): string
    {
        $all = $own = $ownDrafts = [];
        foreach ($this->member->id === 0 ? [] : get_post_types([], 'objects') as $name => $type) {
            $can = fn (string $capability): bool => $this->member->can($type->cap->$capability ?? 'do_not_allow');
            if (!$can('edit_posts')) {
                continue;
            }
            if ($name !== 'attachment' && !$can('edit_published_posts')) {
                $ownDrafts[] = $name;
            } elseif ($can('edit_others_posts')) {
                $all[] = $name;
            } else {
                $own[] = $name;
            }
        }
        return "{$this->isOfType($post, $all)} OR ($post.post_author = {$this->member->id}
            AND ({$this->isOfType($post, $own)}
                OR ({$this->isOfType($post, $ownDrafts)} AND $post.post_status IN ('draft', 'pending'))))";
    }

    private function readTerms(): array
    {
        $taxonomies = $this->site->taxonomies();
        if ($taxonomies === [] || $this->isUnknown) {
            return [[], []];
        }
        $rows = Queries::markedTerms($taxonomies, $this->isUnlockedRule());
        $this->isUnknown = $rows === null;
        return [array_column($rows['locks'] ?? [], 0), array_column($rows['opens'] ?? [], 0)];
    }
}
