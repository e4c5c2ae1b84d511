import { z } from 'zod';
import type { Policies } from '../../../shared/policies/index.ts';
import { requiredText } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField, notFound } from '../../platform/errors.ts';
import {
  type Entitlement,
  findEntitlementByCode,
  givesAccess,
  lacksApproval,
  lockEntitlement,
  selectEntitlements,
} from '../entitlements/index.ts';
import { policyResolver } from '../policies/index.ts';

// What all records that hang on an entitlement share.

/** An entitlement as it stands now. */
export interface Holder {
  entitlement: Entitlement;
  policies: Policies;
  hasAccess: boolean;
}

interface Held {
  entitlement_id: number;
}

/** Described and not checked, since any date that can be stored must be presentable. */
export const instantView = z.string().meta({ format: 'date-time' });

export const entitlementCode = requiredText(32).toUpperCase();

export async function holdersOf({ db, now }: Context, entitlements: Entitlement[]): Promise<Holder[]> {
  const resolve = await policyResolver(db, entitlements);
  return entitlements.map((entitlement) => {
    const policies = resolve(entitlement);
    return { entitlement, policies, hasAccess: givesAccess(now, entitlement, policies) && !lacksApproval(entitlement) };
  });
}

export const holderOf = async (context: Context, entitlement: Entitlement) =>
  (await holdersOf(context, [entitlement]))[0] as Holder;

/** Presents each row with its entitlement, in three queries for any number. */
export async function presentHeld<Row extends Held, View>(
  context: Context,
  rows: Row[],
  present: (row: Row, holder: Holder) => View,
): Promise<View[]> {
  if (rows.length === 0) return [];
  const ids = rows.map((row) => row.entitlement_id);
  const holders = await holdersOf(context, await selectEntitlements(context.db).where('id', 'in', ids).execute());
  const byId = new Map(holders.map((holder) => [holder.entitlement.id, holder]));
  return rows.map((row) => present(row, byId.get(row.entitlement_id) as Holder));
}

/** A provisioner's list. */
export const listHeld = <Row extends Held>(
  context: Context,
  rows: Row[],
  present: (row: Row, holder: Holder) => unknown,
) =>
  presentHeld(context, rows, (row, holder) => ({ entitlementId: row.entitlement_id, resource: present(row, holder) }));

export interface Lookup<Row> {
  execute(): Promise<Row[]>;
}

export async function requireRow<Row>(lookup: Lookup<Row>, name: string): Promise<Row> {
  const [row] = await lookup.execute();
  if (!row) throw notFound(name);
  return row;
}

/** Records are changed under their entitlement's lock, so the row is read again once that is held. */
export async function lockHeld<Row extends Held>(context: Context, lookup: Lookup<Row>, name: string) {
  const entitlement = await lockEntitlement(context.db, (await requireRow(lookup, name)).entitlement_id);
  return { row: await requireRow(lookup, name), holder: await holderOf(context, entitlement) };
}

/** For a body's field `entitlement`. */
export async function lockNamedEntitlement(db: Db, code: string): Promise<Entitlement> {
  const found = await findEntitlementByCode(db, code);
  if (!found) throw invalidField('entitlement', 'is not the code of an entitlement');
  return lockEntitlement(db, found.id);
}
