import { isDeepStrictEqual } from 'node:util';
import type { Change } from '../../../platform/context.ts';
import { storeAll } from '../../../platform/database/bulk.ts';
import { invalidField } from '../../../platform/errors.ts';
import { readStart } from '../instants.ts';
import { faultOfNamedId } from '../protections/named-ids.ts';
import { keyOf, type Resource, resourceColumns } from '../resource.ts';
import type { Rule } from '../tables.ts';
import { MAX_RULES, type RuleInput } from './fields.ts';
import { selectRules } from './queries.ts';

export type NewRule = Omit<Rule, 'id' | 'plan_id'>;

const EDITABLE = ['provider', 'drip_type', 'drip_delay_days', 'drip_date', 'sort_order'] as const;

/** `prefix` is what comes before a field's name in an error. */
export function readRule(input: RuleInput, position: number, prefix: string, timeZone: string): NewRule {
  const { provider, drip_delay_days: days, drip_date: date, sort_order = position } = input;
  const { drip_type = date ? 'fixed_date' : days ? 'delayed' : 'immediate' } = input;
  const fault = faultOfNamedId(input);
  if (fault) throw invalidField(`${prefix}resource_id`, fault);
  if (drip_type === 'delayed' && typeof days !== 'number')
    throw invalidField(`${prefix}drip_delay_days`, 'is required when drip_type is delayed');
  if (drip_type === 'fixed_date' && !date)
    throw invalidField(`${prefix}drip_date`, 'is required when drip_type is fixed_date');
  if (drip_type !== 'delayed' && days) throw invalidField(`${prefix}drip_delay_days`, 'needs the drip_type delayed');
  if (drip_type !== 'fixed_date' && date) throw invalidField(`${prefix}drip_date`, 'needs the drip_type fixed_date');
  const drip_date = date ? new Date(readStart(`${prefix}drip_date`, date, timeZone)) : null;
  return { ...resourceColumns(input), provider, drip_type, drip_delay_days: days ?? 0, drip_date, sort_order };
}

export function readRules(inputs: RuleInput[], timeZone: string): NewRule[] {
  const places = new Map<string, number>();
  return inputs.map((input, index) => {
    const first = places.get(keyOf(input));
    if (first !== undefined) throw invalidField(`rules.${index}`, `names the same resource as rules.${first}`);
    places.set(keyOf(input), index);
    return readRule(input, index, `rules.${index}.`, timeZone);
  });
}

const resourceOf = ({ resource_type, resource_id }: Resource): Resource => ({ resource_type, resource_id });

/** A rule that stays keeps its id. Gives the resources that came or went. The caller holds the plan's lock. */
export async function editRules(
  { db }: Change,
  plan_id: number,
  edit: (known: NewRule[]) => NewRule[],
): Promise<Resource[]> {
  const known = await selectRules(db).where('plan_id', '=', plan_id).execute();
  const rules = edit(known);
  if (rules.length > MAX_RULES) throw invalidField('rules', `must have at most ${MAX_RULES} items`);
  const [before, after] = [new Map(known.map((rule) => [keyOf(rule), rule])), new Set(rules.map(keyOf))];
  const removed = known.filter((rule) => !after.has(keyOf(rule)));
  const changed = rules.filter((rule) =>
    EDITABLE.some((field) => !isDeepStrictEqual(rule[field], before.get(keyOf(rule))?.[field])),
  );
  const ids = removed.map(({ id }) => id);
  if (ids.length > 0) await db.deleteFrom('gh_plan_rules').where('id', 'in', ids).execute();
  await storeAll(
    db,
    'gh_plan_rules',
    changed.map((rule) => ({ ...rule, plan_id })),
    [...EDITABLE],
  );
  return [...removed, ...changed.filter((rule) => !before.has(keyOf(rule)))].map(resourceOf);
}
