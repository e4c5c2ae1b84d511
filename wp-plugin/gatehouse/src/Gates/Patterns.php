<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

/** A set of URL patterns: `/club`, `/club/*`, `~regex~` and `*`. */
final class Patterns
{
    /** @var array<string, string[]> By path, like the next. */
    private array $exact = [];
    private array $prefixes = [];

    /** @var string[] */
    private array $expressions = [];
    private array $wildcard = [];

    /** @param array<string|int> $patterns */
    public function __construct(array $patterns)
    {
        sort($patterns, SORT_STRING);
        foreach (array_map('strval', $patterns) as $pattern) {
            if ($pattern === '*') {
                $this->wildcard = [$pattern];
            } elseif (strpos($pattern, '~') === 0) {
                $this->expressions[] = $pattern;
            } elseif (substr($pattern, -2) === '/*') {
                $this->prefixes[self::pathOf(substr($pattern, 0, -2))][] = $pattern;
            } else {
                $this->exact[self::pathOf($pattern)][] = $pattern;
            }
        }
    }

    /**
     * Exact ones first, then prefixes from the longest, then regular expressions.
     *
     * @param string $path From Path.
     * @return string[]
     */
    public function matching(string $path): array
    {
        $found = $this->exact[$path] ?? [];
        for ($prefix = $path; $prefix !== ''; $prefix = (string) substr($prefix, 0, (int) strrpos($prefix, '/'))) {
            array_push($found, ...$this->prefixes[$prefix] ?? []);
        }
        $expressions = array_filter($this->expressions, static fn (string $one): bool => self::finds($one, $path));
        return [...$found, ...$this->prefixes[''] ?? [], ...$expressions, ...$this->wildcard];
    }

    private static function pathOf(string $pattern): string
    {
        return Path::without('/index.php', Path::tidy($pattern));
    }

    private static function finds(string $pattern, string $path): bool
    {
        $regex = "\x01" . substr($pattern, 1, -1) . "\x01is" . (preg_match('//u', $path) ? 'u' : '');
        foreach (["$path/", $path ?: '/'] as $spelling) {
            // A path that exhausts PCRE counts as a match. An expression that does not compile matches nothing.
            $found = @preg_match($regex, $spelling);
            if ($found === 1 || ($found === false && preg_last_error() !== PREG_INTERNAL_ERROR)) {
                return true;
            }
        }
        return false;
    }
}
