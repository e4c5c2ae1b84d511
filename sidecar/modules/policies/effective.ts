import { LEVELS, type Level, type Policies, resolvePolicies, type Settings } from '../../../shared/policies/index.ts';
import type { EntitlementClass } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';

/** An entitlement, or as much of one as is known. */
export interface Governed {
  code?: string;
  product_id?: number;
  organization_id?: number | null;
  class?: EntitlementClass;
}

/** One place in the hierarchy. */
export interface Target {
  level: Level;
  id: string;
}

export const COLUMN_OF_LEVEL = {
  entitlement: 'code',
  product: 'product_id',
  organization: 'organization_id',
  class: 'class',
} as const;

const targetsOf = (governed: Governed): Target[] =>
  LEVELS.flatMap((level) => {
    const id = level === 'global' ? '' : governed[COLUMN_OF_LEVEL[level]];
    return id === undefined || id === null ? [] : [{ level, id: String(id) }];
  });

/** Reads once what is set for all of them, and returns a function that resolves any one. */
export async function policyResolver(db: Db, all: Governed[]): Promise<(governed: Governed) => Policies> {
  const targets = [{}, ...all].flatMap(targetsOf);
  const idsAt = (level: Level) => [...new Set(targets.filter((target) => target.level === level).map(({ id }) => id))];
  const levels = LEVELS.filter((level) => idsAt(level).length > 0);
  const rows = await db
    .selectFrom('gh_policy_values')
    .selectAll()
    .where((eb) => eb.or(levels.map((level) => eb('level', '=', level).and('target', 'in', idsAt(level)))))
    .execute();

  function settingsAt({ level, id }: Target): [Level, Settings] {
    const own = rows.filter((row) => row.level === level && row.target === id);
    return [level, new Map(own.map(({ field, value }) => [field, JSON.parse(value)]))];
  }
  const withSettings = new Set(rows.map(({ level, target }) => `${level} ${target}`));
  const resolved = new Map<string, Policies>();
  // Most of a batch have no settings of their own, and so share their policies.
  return (governed) => {
    const places = targetsOf(governed).filter(({ level, id }) => withSettings.has(`${level} ${id}`));
    const key = JSON.stringify([governed.class, places]);
    const policies = resolved.get(key) ?? resolvePolicies(Object.fromEntries(places.map(settingsAt)), governed.class);
    resolved.set(key, policies);
    return policies;
  };
}

export async function policiesOf(db: Db, governed: Governed): Promise<Policies> {
  return (await policyResolver(db, [governed]))(governed);
}
