import { findOrder } from '../../../modules/orders/index.ts';
import { recordCharge } from '../../../modules/payments/index.ts';
import { forgetPage } from '../checkout/order-checkout.ts';
import { learnPrices } from '../prices.ts';
import { linkOf } from '../sales/links.ts';
import { openSale, updateSale } from '../sales/sale.ts';
import { settleSale } from '../sales/settle-sale.ts';
import { fromStripeAmount, type Item, refOf } from '../wire/fields.ts';
import { type Session, stripeSession } from '../wire/session.ts';
import { noteOwnPayment } from './attempts.ts';
import { type EventHandler, objectOf, type Turn } from './event.ts';
import { claimInvoice } from './invoices.ts';

export const onSession: EventHandler = async (turn, event) => {
  if (await noteOwnPayment(turn, event)) return;
  const { currency, ...session } = objectOf(stripeSession, event);
  const { intent, metadata } = session;
  if (!session.isSale || !currency || metadata.isStores) return;
  if (event.type === 'checkout.session.async_payment_failed') {
    await forgetPage(turn.change.db, session.id);
    const charge = { ref: intent ?? session.id, billingEntity: turn.account.billingEntity, currency };
    const amount = fromStripeAmount(session.total, currency);
    return recordCharge(turn.change, turn.provisioners, { ...charge, amount, failure: 'The delayed payment failed.' });
  }

  const { id, subscription, invoice } = session;
  if (invoice && !subscription && !(await claimInvoice(turn, invoice, id, intent))) return;
  const sale = await openSale(turn, subscription ?? id, subscription ? undefined : linkOf(metadata));
  const isPaid = session.isPaid || event.type === 'checkout.session.async_payment_succeeded';
  const paidAt = sale.session?.paidAt ?? (isPaid ? event.created : undefined);
  const known: Session = { ...session, currency, paidAt, items: session.items ?? sale.session?.items };
  await learnPrices(turn, session.items ?? []);
  await updateSale(turn, sale.id, { session: JSON.stringify(known), intent: intent ?? null });
  await settleSale(turn, sale.id);
};

export async function takeSessionItems(turn: Turn, id: string, items: Item[]): Promise<void> {
  // One that was delivered by its metadata meanwhile keeps its key.
  if ((await findOrder(turn.change.db, refOf(id)))?.lines.some(({ product_id }) => product_id > 0)) return;
  const { session } = await openSale(turn, id);
  await learnPrices(turn, items);
  await updateSale(turn, id, { session: JSON.stringify({ ...session, items }) });
  await settleSale(turn, id);
}
