import { Temporal } from 'temporal-polyfill';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { type Resource, resourceColumns } from '../resource.ts';
import type { Drip, ProtectionInput } from './fields.ts';
import { rulesOn } from './queries.ts';

const MAX_RULES = 10_000;

/** Gives the ids of those that exist. Whatever changes a plan's rules holds its row. */
export async function lockPlans(db: Db, resources: Resource[], ticked: number[] = []): Promise<Set<number>> {
  const ids = [...new Set([...ticked, ...(await rulesOn(db, resources)).map(({ plan_id }) => plan_id)])];
  if (ids.length === 0) return new Set();
  const plans = await db.selectFrom('gh_plans').select('id').where('id', 'in', ids).orderBy('id').forUpdate().execute();
  return new Set(plans.map(({ id }) => id));
}

function instantOf(date: string, timeZone: string): Date {
  const hasOffset = /T.*(Z|[+-]\d\d:\d\d)$/.test(date);
  const instant = hasOffset ? Temporal.Instant.from(date) : Temporal.PlainDateTime.from(date).toZonedDateTime(timeZone);
  return new Date(Math.floor(instant.epochMilliseconds / 1000) * 1000);
}

const dripColumns = (drip: Drip | undefined, timeZone: string) => ({
  drip_type: drip?.drip_type ?? 'immediate',
  drip_delay_days: (drip?.drip_type === 'delayed' && drip.drip_delay_days) || 0,
  drip_date: drip?.drip_type === 'fixed_date' && drip.drip_date ? instantOf(drip.drip_date, timeZone) : null,
});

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
    const rule = rules.find((known) => known.plan_id === plan_id);
    const drip = input.drip?.findLast((given) => given.plan_id === plan_id);
    const columns = dripColumns(drip, timeZone);
    if (rule) {
      if (drip) await db.updateTable('gh_plan_rules').set(columns).where('id', '=', rule.id).execute();
      continue;
    }
    const sort_order = await nextPlace(db, plan_id, `${place}plan_ids`);
    const row = { plan_id, provider: 'wordpress_core', ...resourceColumns(input), ...columns, sort_order };
    await db.insertInto('gh_plan_rules').values(row).execute();
  }
}
