import type { Selectable } from 'kysely';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import { keyOf, type Resource } from '../resource.ts';
import type { Rule } from '../tables.ts';
import { type ProtectionView, SETTING_NAMES, type Settings } from './fields.ts';

type Protection = Selectable<Tables['gh_protections']>;

export const selectProtection = (db: Db, { resource_type, resource_id }: Resource) =>
  db
    .selectFrom('gh_protections')
    .selectAll()
    .where('resource_type', '=', resource_type)
    .where('resource_id', '=', resource_id);

export async function rulesOn(db: Db, resources: Resource[]): Promise<Rule[]> {
  if (resources.length === 0) return [];
  const wanted = new Set(resources.map(keyOf));
  const rules = await db
    .selectFrom('gh_plan_rules')
    .selectAll()
    .where('object_id', 'in', [...new Set(resources.map(({ resource_id }) => Number(resource_id) || 0))])
    .where('resource_type', 'in', [...new Set(resources.map(({ resource_type }) => resource_type))])
    .orderBy('plan_id')
    .execute();
  return rules.filter((rule) => wanted.has(keyOf(rule)));
}

export const settingsIn = (protection?: Protection): Partial<Settings> => JSON.parse(protection?.settings ?? '{}');

function toView(resource: Resource, protection: Protection | undefined, rules: Rule[]): ProtectionView {
  const own = rules.filter((rule) => keyOf(rule) === keyOf(resource));
  const settings = settingsIn(protection);
  return {
    id: protection?.id ?? null,
    resource_type: resource.resource_type,
    resource_id: resource.resource_id,
    plan_ids: own.map(({ plan_id }) => plan_id),
    drip: own.map(({ plan_id, drip_type, drip_delay_days, drip_date }) => ({
      ...{ plan_id, drip_type, drip_delay_days },
      drip_date: drip_date?.toISOString() ?? null,
    })),
    ...(Object.fromEntries(SETTING_NAMES.map((name) => [name, settings[name] ?? null])) as Settings),
    updated_at: protection?.updated_at.toISOString() ?? null,
  };
}

export async function viewsOf(db: Db, protections: Protection[]): Promise<ProtectionView[]> {
  const rules = await rulesOn(db, protections);
  return protections.map((protection) => toView(protection, protection, rules));
}

export const viewOf = async (db: Db, resource: Resource) =>
  toView(resource, await selectProtection(db, resource).executeTakeFirst(), await rulesOn(db, [resource]));
