<?php

declare(strict_types=1);

namespace Gatehouse\Access;

use WP_Post;

/** Works out which rules bear on a post or term. Terms are read from their tables, where no plugin filters them. */
final class Coverages
{
    /** These also have the keys of their parent. */
    public const CHILD_TYPES = ['attachment', 'revision'];

    /** What a theme is made of. It is only looked up if a rule names its type. */
    public const FURNITURE = [
        'wp_template', 'wp_template_part', 'wp_global_styles', 'wp_navigation', 'wp_font_family', 'wp_font_face',
        'nav_menu_item', 'custom_css', 'customize_changeset', 'oembed_cache',
    ];

    private Site $site;

    /** @var array<int, bool> Whether the look-up of each id succeeded, like the next. */
    private array $readPosts = [];
    private array $readTerms = [];

    /** @var array<int, array<string, array<int, int>>> By post and taxonomy. */
    private array $termsOfPosts = [];

    /** @var array<string, array<int, int>> By taxonomy and term. */
    private array $parents = [];

    public function __construct(Site $site)
    {
        $this->site = $site;
    }

    /** @param array<WP_Post|\WP_Term> $resources */
    public function prime(array $resources): void
    {
        if ($this->site->types === []) {
            return;
        }
        $posts = $postIds = $termIds = [];
        foreach ($resources as $resource) {
            if (!$resource instanceof WP_Post) {
                $termIds[$resource->term_id] = true;
            } elseif (!isset($this->readPosts[$resource->ID]) && !$this->isExempt($resource)) {
                $posts[] = $resource;
            }
        }
        $parentIds = array_filter(array_map([self::class, 'parentIdOf'], $posts));
        if ($parentIds !== []) {
            _prime_post_caches(array_unique($parentIds), false, false);
        }
        foreach ($posts as $post) {
            $postIds += self::lineOf($post);
        }
        $this->read($postIds, $termIds);
    }

    public function ofPost(WP_Post $post): Coverage
    {
        $coverage = new Coverage();
        if ($this->isExempt($post)) {
            return $coverage;
        }
        $line = self::lineOf($post);
        $this->read($line, []);
        $coverage->isUnknown = $this->site->isUnavailable;
        $rulebook = $this->site->rulebook;
        $terms = [];
        foreach ($line as $id => $type) {
            $coverage->isUnknown = $coverage->isUnknown || !($this->readPosts[$id] ?? true);
            $rulebook->apply($coverage, $type, $id);
            foreach ($this->termsOfPosts[$id] ?? [] as $taxonomy => $ids) {
                $terms[$taxonomy] = ($terms[$taxonomy] ?? []) + $ids;
            }
        }
        foreach ($terms as $taxonomy => $ids) {
            foreach ($this->withAncestors((string) $taxonomy, $ids) as $id) {
                $rulebook->apply($coverage, (string) $taxonomy, $id, true);
            }
        }
        foreach ($terms as $taxonomy => $ids) {
            $rulebook->apply($coverage, (string) $taxonomy, '*', true);
        }
        foreach ($line as $type) {
            $rulebook->apply($coverage, $type, '*');
        }
        return $coverage;
    }

    /** The term need not exist. */
    public function ofTerm(string $taxonomy, int $id): Coverage
    {
        if (isset($this->site->types[$taxonomy])) {
            // A list of terms asks about one description after another.
            $this->read([], [$id => true], $taxonomy);
        }
        $coverage = $this->ofKeys($taxonomy, $this->withAncestors($taxonomy, [$id]));
        $coverage->isUnknown = $coverage->isUnknown || !($this->readTerms[$id] ?? true);
        return $coverage;
    }

    /** For what has been read already. */
    public function ofName(string $type, string $id): Coverage
    {
        $coverage = $this->ofKeys($type, [$id]);
        $coverage->isUnknown = $coverage->isUnknown || ($type === 'comment' && !($this->readPosts[$id] ?? true));
        return $coverage;
    }

    private function ofKeys(string $type, array $ids): Coverage
    {
        $coverage = new Coverage();
        $coverage->isUnknown = $this->site->isUnavailable;
        foreach ([...$ids, '*'] as $id) {
            $this->site->rulebook->apply($coverage, $type, $id);
        }
        return $coverage;
    }

    private function isExempt(WP_Post $post): bool
    {
        return !$this->site->hasRules()
            || (!isset($this->site->types[$post->post_type]) && in_array($post->post_type, self::FURNITURE, true));
    }

    /** Both have ids as keys. */
    private function read(array $postIds, array $termIds, ?string $describedIn = null): void
    {
        $postIds = array_keys(array_diff_key($postIds, $this->readPosts));
        $termIds = array_keys(array_diff_key($termIds, $this->readTerms));
        if (($postIds === [] && $termIds === []) || $this->site->isUnavailable) {
            return;
        }
        $rows = Queries::resources($postIds, $termIds, $this->site, $describedIn);
        $this->readPosts += array_fill_keys($postIds, $rows !== null);
        $this->readTerms += array_fill_keys($termIds, $rows !== null);
        $this->site->rulebook->add($rows ?? []);
        foreach ($rows['term'] ?? [] as [$taxonomy, $termId, $parent, $postId]) {
            $this->termsOfPosts[$postId][$taxonomy][$termId] = $termId;
            $this->parents[$taxonomy][$termId] = $parent;
            $this->readTerms[$termId] = true;
        }
    }

    /** @return int[] Nearest first. A loop of parents ends. */
    private function withAncestors(string $taxonomy, array $ids): array
    {
        sort($ids);
        for ($index = 0; $index < count($ids); $index++) {
            $parent = $this->parents[$taxonomy][$ids[$index]] ?? 0;
            if ($parent !== 0 && !in_array($parent, $ids, true)) {
                $ids[] = $parent;
            }
        }
        return $ids;
    }

    /** @return array<int, string> The types of the post and of those that it belongs to, by id. */
    private static function lineOf(WP_Post $post): array
    {
        $line = [];
        while ($post !== null && !isset($line[$post->ID])) {
            $line[$post->ID] = $post->post_type;
            $parentId = self::parentIdOf($post);
            $post = $parentId === 0 ? null : get_post($parentId);
        }
        return $line;
    }

    private static function parentIdOf(WP_Post $post): int
    {
        return in_array($post->post_type, self::CHILD_TYPES, true) ? (int) $post->post_parent : 0;
    }
}
