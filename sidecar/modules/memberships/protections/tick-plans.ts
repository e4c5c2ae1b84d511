import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { MAX_RULES } from '../plans/fields.ts';
import { readRule } from '../plans/rules.ts';
import type { Resource } from '../resource.ts';
import type { ProtectionInput } from './fields.ts';
import { rulesOn } from './queries.ts';

/** Gives the ids of those that exist. Whatever changes a plan's rules holds its row. */
export async function lockPlans(db: Db, resources: Resource[], ticked: number[] = []): Promise<Set<number>> {
  const ids = [...new Set([...ticked, ...(await rulesOn(db, resources)).map(({ plan_id }) => plan_id)])];
  if (ids.length === 0) return new Set();
  const plans = await db.selectFrom('gh_plans').select('id').where('id', 'in', ids).orderBy('id').forUpdate().execute();
  return new Set(plans.map(({ id }) => id));
}

async function nextPlace(db: Db, planId: number, field: string): Promise<number> {
  const { count, last } = await db
    .selectFrom('gh_plan_rules')
    .select(({ fn }) => [fn.countAll<number>().as('count'), fn.max<number | null>('sort_order').as('last')])
    .where('plan_id', '=', planId)
    .executeTakeFirstOrThrow();
  if (count >= MAX_RULES) throw invalidField(field, `names plan ${planId}, which has the limit of ${MAX_RULES} rules`);
  return (last ?? -1) + 1;
}

/** Makes the resource's plan rules agree with the input. `place` is put before the name of a refused field. */
export async function tickPlans({ db, site }: Change, input: ProtectionInput, place = ''): Promise<void> {
  const rules = await rulesOn(db, [input]);
  const ticked = new Set(input.plan_ids ?? rules.map(({ plan_id }) => plan_id));
  const stray = input.drip?.find(({ plan_id }) => !ticked.has(plan_id));
  if (stray) throw invalidField(`${place}drip`, `names plan ${stray.plan_id}, which is not in plan_ids`);

  const unticked = rules.filter(({ plan_id }) => !ticked.has(plan_id)).map(({ id }) => id);
  if (unticked.length > 0) await db.deleteFrom('gh_plan_rules').where('id', 'in', unticked).execute();

  const { timeZone } = await site();
  for (const plan_id of ticked) {
    const known = rules.find((rule) => rule.plan_id === plan_id);
    const index = input.drip?.findLastIndex((drip) => drip.plan_id === plan_id) ?? -1;
    if (known && index < 0) continue;
    const position = known?.sort_order ?? (await nextPlace(db, plan_id, `${place}plan_ids`));
    const given = { ...input, ...input.drip?.[index], provider: 'wordpress_core' as const };
    const rule = readRule(given, position, `${place}drip.${index}.`, timeZone);
    // One row at a time, since a plan's whole list can be long.
    await db
      .insertInto('gh_plan_rules')
      .values({ ...rule, plan_id })
      .onDuplicateKeyUpdate(rule)
      .execute();
  }
}
