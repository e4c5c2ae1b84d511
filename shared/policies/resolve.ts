import type { EntitlementClass } from '../schemas.ts';
import { POLICIES } from './definitions.ts';
import type { Field } from './field.ts';

/** The most specific first. */
export const LEVELS = ['entitlement', 'product', 'organization', 'class', 'global'] as const;
export type Level = (typeof LEVELS)[number];

export interface Sourced<Value = unknown> {
  value: Value;
  level: Level | 'default';
}

/** A value that an audit entry can name as the one that decided. */
export interface Decision<Value = unknown> extends Sourced<Value> {
  /** Like `refund.auto_refund`. */
  field: string;
}

export interface Effective<Value = unknown> extends Decision<Value> {
  /** What each less specific level would have given, the nearest first. */
  overrides: Sourced<Value>[];
}

type Definitions = typeof POLICIES;

export type Policies = {
  [Policy in keyof Definitions]: {
    [Name in keyof Definitions[Policy]]: Definitions[Policy][Name] extends { default: infer Value }
      ? Effective<Value>
      : never;
  };
};

/** What is set at one level, by names like `refund.auto_refund`. */
export type Settings = ReadonlyMap<string, unknown>;

export const FIELDS: ReadonlyMap<string, Field> = new Map(
  Object.entries(POLICIES).flatMap(([policy, fields]) =>
    Object.entries(fields).map(([name, field]) => [`${policy}.${name}`, field]),
  ),
);

/** Builds `{policy: {field: …}}` with an entry for every field. */
export function mapFields<Entry>(entryFor: (definition: Field, field: string) => Entry) {
  const ofPolicy = (policy: string, fields: Record<string, Field>) =>
    Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, entryFor(field, `${policy}.${name}`)]));
  return Object.fromEntries(Object.entries(POLICIES).map(([policy, fields]) => [policy, ofPolicy(policy, fields)]));
}

export const decisionOf = ({ field, value, level }: Decision): Decision => ({ field, value, level });

/** Field by field, the most specific level with a value wins. 0, false and an empty list are values. */
export function resolvePolicies(settings: Partial<Record<Level, Settings>>, ofClass?: EntitlementClass): Policies {
  function resolve(definition: Field, field: string): Effective {
    const classDefault = ofClass && definition.classDefaults?.[ofClass];
    const set = LEVELS.flatMap((level): Sourced[] => {
      const value = settings[level]?.get(field) ?? (level === 'class' ? classDefault : undefined);
      return value === undefined ? [] : [{ value, level }];
    });
    const builtIn: Sourced = { value: definition.default, level: 'default' };
    const [winner = builtIn, ...overrides] = [...set, builtIn];
    return { field, ...winner, overrides };
  }
  return mapFields(resolve) as Policies;
}
