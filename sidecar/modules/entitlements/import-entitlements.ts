import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { reserveCodes } from './codes.ts';
import type { Entitlement } from './tables.ts';

export type ImportedEntitlement = Pick<
  Entitlement,
  'class' | 'customer_id' | 'product_id' | 'variation_id' | 'title' | 'order_ref' | 'starts_at' | 'expires_at'
> & { isCancelled: boolean };

// Why the other system cancelled it is unknown, so only an admin can undo that.
const stateOf = (isCancelled: boolean) =>
  isCancelled
    ? ({ status: 'cancelled', cancel_reason: 'admin' } as const)
    : ({ status: 'active', cancel_reason: null } as const);

// What had ended before it was imported is history, and stays as it came until something happens to it.
const firstReview = (now: Date, { expires_at, isCancelled }: Partial<ImportedEntitlement>) =>
  !isCancelled && expires_at && expires_at > now ? now : null;

/** Stores entitlements whose resources already exist, and announces nothing. The ids are in the order given. */
export async function importEntitlements(change: Change, imported: ImportedEntitlement[]): Promise<number[]> {
  if (imported.length === 0) return [];
  const unused = new Map<string, string[]>();
  for (const name of [...new Set(imported.map((entry) => entry.class))].sort()) {
    unused.set(name, await reserveCodes(change, name, imported.filter((entry) => entry.class === name).length));
  }
  const rows = imported.map(({ isCancelled, ...fields }) => ({
    ...fields,
    ...stateOf(isCancelled),
    code: unused.get(fields.class)?.shift() as string,
    provisioning: 'done' as const,
    quantity: 1,
    imported_at: change.now,
    review_at: firstReview(change.now, { ...fields, isCancelled }),
    created_at: change.now,
    updated_at: change.now,
  }));
  await change.db.insertInto('gh_entitlements').values(rows).execute();

  const codes = rows.map(({ code }) => code);
  const stored = await change.db
    .selectFrom('gh_entitlements')
    .select(['id', 'code'])
    .where('code', 'in', codes)
    .execute();
  const ids = new Map(stored.map(({ code, id }) => [code, id]));
  return codes.map((code) => ids.get(code) as number);
}

export async function lockImportedEntitlements(db: Db, ids: number[]): Promise<void> {
  if (ids.length === 0) return;
  await db.selectFrom('gh_entitlements').select('id').where('id', 'in', ids).orderBy('id').forUpdate().execute();
}

/** Follows a change made in the other system, again without announcing it. It never undoes a cancellation. */
export async function reviseImportedEntitlement(
  { db, now }: Change,
  id: number,
  {
    isCancelled,
    ...fields
  }: Partial<Pick<ImportedEntitlement, 'customer_id' | 'variation_id' | 'expires_at' | 'isCancelled'>>,
): Promise<void> {
  const entitlement = db.updateTable('gh_entitlements').where('id', '=', id);
  const isRedated = fields.expires_at !== undefined;
  const dates = isRedated && { review_at: firstReview(now, fields), announced_until: now, imported_at: now };
  await entitlement.set({ ...fields, ...dates, ...(isCancelled && stateOf(true)), updated_at: now }).execute();
  if (isRedated && (fields.expires_at === null || firstReview(now, fields))) {
    const revival = { ...stateOf(false), cancelled_at: null, purged_at: null };
    await entitlement.set(revival).where('cancel_reason', '=', 'lapsed').execute();
  }
}

/** Each entitlement's order, by the entitlement's id. */
export async function findOrderRefs(db: Db, ids: number[]): Promise<Map<number, string | null>> {
  if (ids.length === 0) return new Map();
  const rows = await db.selectFrom('gh_entitlements').select(['id', 'order_ref']).where('id', 'in', ids).execute();
  return new Map(rows.map(({ id, order_ref }) => [id, order_ref]));
}

/** Tells whether an order's money for a product has gone back, as far as the store has reported. */
export async function findRefunded(db: Db, orderRefs: string[]): Promise<(ref: string, productId: number) => boolean> {
  const sold = db.selectFrom('gh_entitlements').select(['order_ref', 'product_id', 'cancel_reason']);
  const rows =
    orderRefs.length === 0
      ? []
      : await sold.where('order_ref', 'in', orderRefs).where('order_line_id', 'is not', null).execute();
  return (ref, productId) => {
    const ofOrder = rows.filter(({ order_ref }) => order_ref === ref);
    const ofProduct = ofOrder.filter(({ product_id }) => product_id === productId);
    // A bundle's line has another product than its keys.
    const lines = ofProduct.length > 0 ? ofProduct : ofOrder;
    return (
      lines.length > 0 &&
      lines.every((line) => line.cancel_reason === 'refund' || line.cancel_reason === 'dispute_lost')
    );
  };
}
