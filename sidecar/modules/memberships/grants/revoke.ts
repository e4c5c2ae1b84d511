import type { Change } from '../../../platform/context.ts';
import { findEntitlement, selectEntitlements, stopBilling } from '../../entitlements/index.ts';
import { soleSourcesOf } from '../sales/holdings.ts';
import { type Member, saveSource, settleGrant } from './member.ts';
import type { Facts, Source } from './source.ts';

/** Nobody is charged again for a membership that is over. A subscription that pays for more than that runs on. */
export async function stopCharging(change: Change, { id, entitlement_id, facts: { sale } }: Source, because: string) {
  const { db } = change;
  const entitlement = sale?.renews && !sale.is_stopped && entitlement_id && (await findEntitlement(db, entitlement_id));
  if (!entitlement) return;
  const sources = await soleSourcesOf(db, entitlement);
  const isOver = ({ revoked, sale: other, term_ends_at }: Facts) =>
    revoked || other?.cancelled || term_ends_at <= (other?.paid_until ?? 0);
  if (sources.length === 0 || !sources.every((source) => source.id === id || isOver(source.facts))) return;
  const billed = selectEntitlements(db).where('subscription_ref', '=', entitlement.subscription_ref);
  const others = await billed.where('status', '=', 'active').where('id', '!=', entitlement.id).execute();
  // Asked to end at once, a shared subscription is left running and the admin is told.
  await stopBilling(change, entitlement, others.length > 0 ? 'now' : 'period_end', { because });
  sale.is_stopped = true;
}

export async function revokeSources(
  change: Change,
  member: Member,
  sources: Source[],
  revoked: NonNullable<Facts['revoked']>,
  { keepsBilling = false } = {},
): Promise<void> {
  for (const source of sources) {
    source.facts.revoked = revoked;
    if (!keepsBilling) await stopCharging(change, source, 'The membership that it pays for was revoked.');
    await saveSource(change, source);
  }
  for (const planId of new Set(sources.map(({ plan_id }) => plan_id))) await settleGrant(change, member, planId);
}
