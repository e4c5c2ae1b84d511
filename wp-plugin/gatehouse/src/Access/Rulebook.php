<?php

declare(strict_types=1);

namespace Gatehouse\Access;

/** The plan rules and protections that have been read so far, by type and id. */
final class Rulebook
{
    /** @var array<string, array<string|int, Rule[]>> */
    private array $rules = [];

    /** @var array<string, array<string|int, array{0: int, 1: string}>> Whether it locks posts, and its settings. */
    private array $protections = [];

    /** @param array<string, array[]> $rows The `rule` and `protection` rows of Queries. */
    public function add(array $rows): void
    {
        foreach ($rows['rule'] ?? [] as [$type, $id, $planId, $days, $date]) {
            $this->rules[$type][$id][$planId] = new Rule($planId, $days, $date);
        }
        foreach ($rows['protection'] ?? [] as [$type, $id, $locksPosts, $settings]) {
            $this->protections[$type][$id] = [$locksPosts, $settings];
        }
    }

    /** @return array<string|int, array> The protection's settings, or none, for each id that anything names. */
    public function named(string $type): array
    {
        return array_map([self::class, 'settingsOf'], $this->protections[$type] ?? [])
            + array_fill_keys(array_keys($this->rules[$type] ?? []), []);
    }

    /**
     * Adds what one key says. Keys must come nearest first.
     *
     * @param string|int $id
     * @param bool $isTermOfPost A term's protection can leave its posts open.
     */
    public function apply(Coverage $coverage, string $type, $id, bool $isTermOfPost = false): void
    {
        $protection = $this->protections[$type][$id] ?? null;
        foreach ($this->rules[$type][$id] ?? [] as $rule) {
            $coverage->rules[] = $rule;
            $coverage->isProtected = $coverage->isProtected || $protection === null;
        }
        if ($protection !== null && ($protection[0] || !$isTermOfPost)) {
            $coverage->isProtected = true;
            $coverage->settings ??= self::settingsOf($protection);
        }
    }

    private static function settingsOf(array $protection): array
    {
        return (array) json_decode($protection[1], true);
    }
}
