import { addPeriod, daysAfter } from '../../../shared/calendar.ts';
import { type Change, silently } from '../../platform/context.ts';
import { findProduct } from '../catalog/index.ts';
import {
  type Entitlement,
  followPayments,
  isRevoked,
  lockEntitlement,
  note,
  type Provisioner,
  selectLineage,
} from '../entitlements/index.ts';
import { licenseHistoriesOf } from '../licensing/index.ts';
import {
  findSubscription,
  type History,
  lockStandingLines,
  moveLine,
  periodOf,
  type StandingLine,
  sellHeir,
} from '../orders/index.ts';
import { hasLostDispute } from '../payments/index.ts';
import { findRequest } from './end-requests.ts';
import { PAYMENT_PASSED_ON, UPGRADE_STRANDED } from './events.ts';
import { findTermHistory } from './term.ts';

/** An upgrade pays only a difference, which must not buy the whole. */
const buysTerm = ({ continues_as, subscription_ref }: StandingLine) =>
  continues_as !== 'upgrade' && (continues_as !== 'replacement' || subscription_ref !== null);

/** When its time ends, counted from `start`. A link's length is known once it has been applied, and until then it runs. */
async function endOf(change: Change, line: StandingLine, start: number, histories: History[]): Promise<number> {
  const period = periodOf(line);
  const steps = histories.flatMap(({ steps }) => steps).filter(({ payment }) => payment?.line_id === line.id);
  const lengths = period ? [period] : steps.flatMap((step) => (step.kind !== 'edit' && step.length) || []);
  const { timeZone } = await change.site();
  const ends = lengths.map(({ unit, value }) =>
    unit === 'lifetime' || start === Infinity
      ? Infinity
      : addPeriod(new Date(start), { unit, value }, timeZone).getTime(),
  );
  return ends.length > 0 ? Math.max(...ends) : Infinity;
}

/** A subscription that was ended at once, and not at Gatehouse's request, has ended the time that it was paid for. */
async function cutOffOf({ db }: Change, { subscription_ref: ref, paid_at }: StandingLine): Promise<number> {
  const deletedAt = ref ? (await findSubscription(db, ref))?.deleted_at : null;
  if (!ref || !deletedAt || deletedAt < paid_at) return Infinity;
  const request = await findRequest(db, ref);
  return request?.ends === 'now' && request.state !== 'refused' ? Infinity : deletedAt.getTime();
}

/** The payment with which the time that is still running begins, if any is. */
async function firstRunning(change: Change, lines: StandingLine[], histories: History[]) {
  const now = change.now.getTime();
  let [first, end]: [StandingLine | undefined, number] = [undefined, 0];
  for (const line of lines.filter(buysTerm)) {
    // Billers begin to charge a little before their own date.
    const due = daysAfter(line.paid_at, line.subscription_ref ? 1 : 0).getTime();
    if (end <= Math.min(now, due)) [first, end] = [line, line.paid_at.getTime()];
    end = await endOf(change, line, Math.max(end, line.paid_at.getTime()), histories);
    end = Math.min(end, await cutOffOf(change, line));
  }
  return end > now ? first : undefined;
}

async function lockHeir({ db }: Change, revoked: Entitlement, lines: StandingLine[]) {
  const isPaidBy = (heir: Entitlement, { subscription_ref, organization_id, customer_id }: StandingLine) =>
    (subscription_ref !== null && subscription_ref === heir.subscription_ref) ||
    (organization_id === heir.organization_id && (organization_id !== null || customer_id === heir.customer_id));
  const lineage = await selectLineage(db, revoked).orderBy('id', 'desc').forUpdate().execute();
  return lineage.find((heir) => !isRevoked(heir) && lines.some((line) => isPaidBy(heir, line)));
}

/** `lines` are one payer's. Gives those that have moved. */
async function passOn(change: Change, provisioners: Provisioner[], revoked: Entitlement, lines: StandingLine[]) {
  const { db } = change;
  const histories = (await licenseHistoriesOf(db, revoked)) ?? [(await findTermHistory(db, revoked)) ?? []].flat();
  const first = await firstRunning(change, lines, histories);
  const known = await lockHeir(change, revoked, lines);
  const heir = known ?? (first && (await sellHeir(change, provisioners, first, revoked)));
  if (!heir) {
    for (const { id, ref } of lines.filter((line) => !buysTerm(line) && BigInt(line.total) > 0n))
      await change.publish(UPGRADE_STRANDED, { order: ref, code: revoked.code }, String(id));
    return [];
  }

  // A link's renewal would add its term again, so one that is used up stays behind.
  const isUsedUp = (line: StandingLine) =>
    buysTerm(line) && !line.subscription_ref && !(first && line.paid_at >= first.paid_at);
  const moved = lines.filter((line) => !isUsedUp(line));
  for (const line of moved) {
    if (known || line !== first) await moveLine(db, line, revoked, heir);
    await note(change, revoked, PAYMENT_PASSED_ON, {
      because: `Order ${line.ref} now pays for ${heir.code}.`,
      details: { order: line.ref, heir: heir.code },
    });
  }
  await followPayments(change, provisioners, await lockEntitlement(db, heir.id));
  return moved;
}

/** Honours the payments that still stand for an entitlement which a refund or a lost dispute took back. Safe to repeat. */
export async function passOnPayments(change: Change, revoked: Entitlement, provisioners: Provisioner[]): Promise<void> {
  const { db } = change;
  const byPayer = new Map<string, StandingLine[]>();
  for (const line of await lockStandingLines(db, revoked)) {
    if ((await hasLostDispute(db, line.ref)) || (await findProduct(db, line.product_id))?.ignored) continue;
    const payer = line.organization_id ? `organization:${line.organization_id}` : `customer:${line.customer_id}`;
    byPayer.set(payer, [...(byPayer.get(payer) ?? []), line]);
  }
  const moved = [];
  for (const lines of byPayer.values()) moved.push(...(await passOn(change, provisioners, revoked, lines)));
  if (moved.length === 0) return;

  // The customer has lost none of these renewals, so is not told that they were taken back.
  await followPayments(silently(change), provisioners, await lockEntitlement(db, revoked.id));
  // An open dispute goes with its payment.
  for (const ref of new Set(moved.map((line) => line.ref))) {
    for (const provisioner of provisioners) await provisioner.followOrder?.(change, ref, provisioners);
  }
}
