import type { Change } from '../../../platform/context.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { isCounted } from '../grants/dates.ts';
import { lockMembers, saveSource, settleGrant, spansOn } from '../grants/member.ts';
import { moveExpiry } from '../grants/move-expiry.ts';
import { selectSources } from '../grants/queries.ts';
import { FOR_EVER, secondOf } from '../instants.ts';

/** Days and dues are counted from payments, so an admin's change of the entitlement's date must be passed on. */
export async function redate(change: Change, { id, expires_at: to }: Entitlement, { expires_at: from }: Entitlement) {
  if (to?.getTime() === from?.getTime()) return;
  const rows = await selectSources(change.db).where('entitlement_id', '=', id).execute();
  for (const member of await lockMembers(change, [...new Set(rows.flatMap(({ user_id }) => user_id ?? []))])) {
    const spans = rows.flatMap(({ plan_id }) => spansOn(member, plan_id));
    for (const span of spans.filter(({ source }) => source.entitlement_id === id && isCounted(source))) {
      const isRunning = from && from >= change.now && span.expiresAt < FOR_EVER;
      const until = to && isRunning ? span.expiresAt + secondOf(to) - secondOf(from) : secondOf(to ?? FOR_EVER);
      moveExpiry(change.now, span, until);
      await saveSource(change, span.source);
      await settleGrant(change, member, span.source.plan_id);
    }
  }
}
