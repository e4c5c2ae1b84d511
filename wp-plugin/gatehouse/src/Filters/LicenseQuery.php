<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

/**
 * Stands in for FluentCart's query builder in the list filter. It collects conditions, all of which must hold. A
 * method that it lacks fails the request, so that a restriction is never silently lost.
 */
final class LicenseQuery
{
    /** In the shape of the list's advanced filters. */
    public array $conditions = [];
    /** The list's `sort_by` and `sort_type`, if they are to change. */
    public array $order = [];

    /** @param mixed ...$test A value, or an operator and a value. */
    public function where(string $column, ...$test): self
    {
        [$operator, $value] = count($test) === 1 ? ['=', $test[0]] : [strtolower((string) $test[0]), $test[1]];
        $negated = in_array($operator, ['!=', '<>', 'not like'], true);
        if ($value === null) {
            return $this->add($column, $negated ? 'not_null' : 'is_null', null);
        }
        if ($operator === 'like' || $operator === 'not like') {
            return $this->add($column, $negated ? '!=' : '=', strtr((string) $value, '%', '*'));
        }
        return $this->add($column, $negated ? '!=' : $operator, $value);
    }

    public function whereIn(string $column, array $values): self
    {
        // No licence has the id 0, so an empty list matches nothing.
        return $values === [] ? $this->add('id', '=', 0) : $this->add($column, 'in', array_values($values));
    }

    public function whereNotIn(string $column, array $values): self
    {
        return $values === [] ? $this : $this->add($column, 'not_in', array_values($values));
    }

    public function whereBetween(string $column, array $range): self
    {
        return $this->add($column, '::', array_values($range));
    }

    public function whereNull(string $column): self
    {
        return $this->where($column, null);
    }

    public function whereNotNull(string $column): self
    {
        return $this->where($column, '!=', null);
    }

    public function orderBy(string $column, string $direction = 'asc'): self
    {
        $this->order = ['sort_by' => self::unqualified($column), 'sort_type' => $direction];
        return $this;
    }

    public function __call(string $method, array $arguments): void
    {
        throw new \BadMethodCallException("The licence list's query has no method $method.");
    }

    /** @param mixed $value */
    private function add(string $column, string $operator, $value): self
    {
        $source = ['license', self::unqualified($column)];
        $this->conditions[] = ['source' => $source, 'operator' => $operator, 'value' => $value];
        return $this;
    }

    private static function unqualified(string $column): string
    {
        return (string) preg_replace('/^.*\./', '', $column);
    }
}
