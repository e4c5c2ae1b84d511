import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { readStart } from '../instants.ts';
import type { Resource } from '../resource.ts';
import type { Plan } from '../tables.ts';
import type { PlanChanges } from './fields.ts';
import { lockInclusions, setInclusions } from './inclusion.ts';
import { lockPlan, selectPlans } from './queries.ts';
import { editRules, readRules } from './rules.ts';
import { deliverWaitingSales, takeScheduledStatus } from './schedule.ts';
import { NO_TERM, termEnd } from './term.ts';
import { readPlan, readPlanWithRules } from './view.ts';

type Columns = Omit<Plan, 'id' | 'created_at'>;

const DEFAULTS = {
  description: '',
  status: 'active',
  scheduled_status: null,
  scheduled_at: null,
  level: 0,
  duration_type: 'lifetime',
  duration_days: null,
  billing_anchor_day: null,
  membership_term: JSON.stringify(NO_TERM),
  trial_days: 0,
  grace_period_days: 0,
  restriction_message: null,
  redirect_url: null,
} as const;

const planWithSlug = (db: Db, slug: string) => selectPlans(db).where('slug', '=', slug).executeTakeFirst();

export async function freeSlug(db: Db, title: string): Promise<string> {
  const unaccented = title
    .normalize('NFKD')
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, '')
    .normalize();
  const words = unaccented.toLowerCase().match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu) ?? ['plan'];
  const stem = [...words.join('-')].slice(0, 45).join('');
  for (let number = 1; ; number++) {
    const slug = number === 1 ? stem : `${stem}-${number}`;
    if (!(await planWithSlug(db, slug))) return slug;
  }
}

/** A number of days that is given alone must not leave a plan for life. */
function durationOf(before: Columns, given: PlanChanges) {
  const implied = given.duration_days ? 'fixed_days' : given.billing_anchor_day ? 'fixed_anchor' : before.duration_type;
  const { duration_type = implied } = given;
  function numberFor(field: 'duration_days' | 'billing_anchor_day', type: Plan['duration_type']) {
    const value = given[field] === undefined ? before[field] : given[field];
    if (duration_type === type && !value) throw invalidField(field, `is required when duration_type is ${type}`);
    return duration_type === type ? value : null;
  }
  return {
    duration_type,
    duration_days: numberFor('duration_days', 'fixed_days'),
    billing_anchor_day: numberFor('billing_anchor_day', 'fixed_anchor'),
  };
}

function scheduleOf(now: Date, before: Columns, given: PlanChanges, timeZone: string) {
  if (given.scheduled_status === null || given.scheduled_at === null)
    return { scheduled_status: null, scheduled_at: null };
  const { scheduled_status = before.scheduled_status } = given;
  const scheduled_at = given.scheduled_at
    ? new Date(readStart('scheduled_at', given.scheduled_at, timeZone))
    : before.scheduled_at;
  if (scheduled_at && !scheduled_status) throw invalidField('scheduled_status', 'is required with scheduled_at');
  if (scheduled_status && !scheduled_at) throw invalidField('scheduled_at', 'is required with scheduled_status');
  if (scheduled_at && scheduled_at <= now) throw invalidField('scheduled_at', 'must be in the future');
  return { scheduled_status, scheduled_at };
}

async function columnsOf({ db, now, site }: Change, before: Columns, given: PlanChanges): Promise<Columns> {
  const { includes_plan_ids: _included, rules: _rules, membership_term, scheduled_at: _at, ...plain } = given;
  const { timeZone } = await site();
  const other = given.slug && given.slug !== before.slug && (await planWithSlug(db, given.slug));
  if (other) throw invalidField('slug', `is already that of plan ${other.id}`);
  // Refuses a date that cannot be read.
  if (membership_term) termEnd(membership_term, now.getTime(), timeZone);
  return {
    ...before,
    ...plain,
    ...durationOf(before, given),
    ...scheduleOf(now, before, given, timeZone),
    ...(membership_term && { membership_term: JSON.stringify(membership_term) }),
    updated_at: now,
  };
}

async function saveParts(change: Change, id: number, { includes_plan_ids, rules }: PlanChanges): Promise<Resource[]> {
  const { timeZone } = await change.site();
  if (includes_plan_ids) await setInclusions(change.db, id, includes_plan_ids);
  return rules ? editRules(change, id, () => readRules(rules, timeZone)) : [];
}

/** `resources` are those whose rules came or went. */
export async function announceEdit(change: Change, id: number, changes: string[], resources: Resource[]) {
  await change.audit('plan.updated', `plan:${id}`, { changes });
  await change.publish('plan.updated', { plan: await readPlan(change, id), changes, resources });
}

export async function createPlan(change: Change, given: PlanChanges & { title: string }): Promise<number> {
  const { db, now } = change;
  const { title } = given;
  await lockInclusions(db);
  const blank = { ...DEFAULTS, title, slug: await freeSlug(db, title), updated_at: now };
  const id = await insertedId(
    db.insertInto('gh_plans').values({ ...(await columnsOf(change, blank, given)), created_at: now }),
  );
  const resources = await saveParts(change, id, { includes_plan_ids: [], ...given });
  await change.audit('plan.created', `plan:${id}`, { title });
  await change.publish('plan.created', { plan: await readPlan(change, id), resources });
  return id;
}

/** Touches no grant, so it takes no longer with more members. */
export async function updatePlan(change: Change, id: number, given: PlanChanges): Promise<void> {
  const { db } = change;
  if (given.includes_plan_ids || given.slug) await lockInclusions(db);
  const before = await takeScheduledStatus(change, await lockPlan(db, id));
  const columns = await columnsOf(change, before, given);
  await db.updateTable('gh_plans').set(columns).where('id', '=', id).execute();
  await announceEdit(change, id, Object.keys(given), await saveParts(change, id, given));
  const mayTakeMore = columns.status !== before.status || columns.membership_term !== before.membership_term;
  if (columns.status === 'active' && mayTakeMore) await deliverWaitingSales(change, id);
}

/** The copy is a draft, with no schedule and no feeds. */
export async function duplicatePlan(change: Change, id: number): Promise<number> {
  const {
    id: _id,
    slug: _slug,
    created_at: _created,
    updated_at: _updated,
    ...plan
  } = await readPlanWithRules(change, id);
  const title = `${[...plan.title].slice(0, 248).join('')} (copy)`;
  const rules = plan.rules as PlanChanges['rules'];
  return createPlan(change, { ...plan, title, rules, status: 'draft', scheduled_status: null, scheduled_at: null });
}
