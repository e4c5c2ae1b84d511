import { sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import type { Plan } from '../tables.ts';

export const selectPlans = (db: Db) => db.selectFrom('gh_plans').selectAll();

export const selectRules = (db: Db) => db.selectFrom('gh_plan_rules').selectAll();

export const findPlan = (db: Db, id: number) => selectPlans(db).where('id', '=', id).executeTakeFirst();

/** Keeps it from being changed or deleted until this transaction ends. */
export const holdPlan = (db: Db, id: number) =>
  selectPlans(db).where('id', '=', id).modifyEnd(sql`lock in share mode`).executeTakeFirst();

export async function requirePlan(db: Db, id: number): Promise<Plan> {
  const plan = await findPlan(db, id);
  if (!plan) throw notFound(`Plan ${id}`);
  return plan;
}

export async function lockPlan(db: Db, id: number): Promise<Plan> {
  await db.selectFrom('gh_plans').select('id').where('id', '=', id).forUpdate().execute();
  return requirePlan(db, id);
}

export async function plansById(db: Db, ids: number[]): Promise<Map<number, Plan>> {
  const plans =
    ids.length > 0
      ? await selectPlans(db)
          .where('id', 'in', [...new Set(ids)])
          .execute()
      : [];
  return new Map(plans.map((plan) => [plan.id, plan]));
}

/** A scheduled change holds from its time on, without waiting for a job. */
export const planStatusAt = (now: Date, { status, scheduled_status, scheduled_at }: Plan) =>
  scheduled_status && scheduled_at && scheduled_at <= now ? scheduled_status : status;
