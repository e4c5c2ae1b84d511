import { sql } from 'kysely';
import { daysAfter } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { subjectOf } from '../../entitlements/index.ts';
import type { Holder } from '../held.ts';
import type { Side } from './statuses.ts';

const STEPS_PER_DAY = 200;

/** Most of a customer's steps mail the admin. The caller holds the entitlement's lock, so they are counted in turn. */
export async function limitRate({ db, now }: Context, { entitlement }: Holder, by: Side | 'system'): Promise<void> {
  if (by !== 'customer') return;
  const { steps } = await db
    .selectFrom('gh_audit_log')
    .select((eb) => eb.fn.countAll<number>().as('steps'))
    .where('subject', '=', subjectOf(entitlement))
    .where('action', 'like', 'service_request.%')
    .where('occurred_at', '>', daysAfter(now, -1))
    .where(sql`json_unquote(json_extract(details, '$.by'))`, '=', by)
    .executeTakeFirstOrThrow();
  if (steps >= STEPS_PER_DAY)
    throw new Refusal(
      429,
      'rate_limited',
      `An entitlement's requests take ${STEPS_PER_DAY} messages and changes in 24 hours. Try later.`,
    );
}
