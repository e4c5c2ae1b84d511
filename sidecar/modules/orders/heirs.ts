import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Entitlement, Provisioner } from '../entitlements/index.ts';
import { entitle } from './fulfil-line.ts';
import { selectLinesWithOrders } from './lines.ts';
import { stateOf } from './order-state.ts';

// When a refund or a lost dispute takes an entitlement back, its other payments go to an heir.

/** The later payments that are neither refunded nor cancelled, oldest first. Their orders are locked. */
export async function lockStandingLines(db: Db, { id }: Entitlement) {
  const lines = await selectLinesWithOrders(db)
    .selectAll('gh_order_lines')
    .select(['ref', 'customer_id', 'organization_id', 'billing_entity'])
    .select(['paid_at', 'paid_seen_at', 'cancelled_seen_at', 'refunded_seen_at'])
    .where('continued_entitlement_id', '=', id)
    .orderBy('paid_at')
    .orderBy('gh_order_lines.id')
    .forUpdate()
    .execute();
  return lines
    .filter((line) => stateOf(line) === 'paid' && !line.refunded && line.quantity > 0)
    .map((line) => ({ ...line, paid_at: line.paid_at as Date }));
}
export type StandingLine = Awaited<ReturnType<typeof lockStandingLines>>[number];

/** Without an heir, the line continues nothing. */
export async function moveLine(db: Db, { id }: StandingLine, from: Entitlement, heir?: Entitlement): Promise<void> {
  await db.insertInto('gh_moved_lines').values({ entitlement_id: from.id, order_line_id: id }).execute();
  await db
    .updateTable('gh_order_lines')
    .set(heir ? { continued_entitlement_id: heir.id } : { continued_entitlement_id: null, continues_as: null })
    .where('id', '=', id)
    .execute();
  if (!heir) return;
  await db.deleteFrom('gh_moved_lines').where('entitlement_id', '=', heir.id).where('order_line_id', '=', id).execute();
}

/** Makes the line a sale of its own, in place of the entitlement that it continued. */
export async function sellHeir(change: Change, provisioners: Provisioner[], line: StandingLine, from: Entitlement) {
  const { ref, customer_id, organization_id, billing_entity, paid_at } = line;
  await moveLine(change.db, line, from);
  return entitle(change, provisioners, {
    order: {
      ref,
      customerId: customer_id,
      organizationId: organization_id,
      billingEntity: billing_entity,
      paidAt: paid_at,
    },
    stored: line,
    item: { product_id: line.product_id, variation_id: line.variation_id, title: line.title, quantity: line.quantity },
    trigger: 'order_paid',
    wasToContinue: true,
    heirOf: from.heir_of ?? from.id,
  });
}
