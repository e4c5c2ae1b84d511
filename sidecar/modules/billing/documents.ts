import { createHmac } from 'node:crypto';
import { localDate } from '../../../shared/calendar.ts';
import { formatMinorUnits, sumOf } from '../../../shared/money.ts';
import type { PricedLine, SummaryRow } from '../../../shared/pricing/index.ts';
import type { Context } from '../../platform/context.ts';
import { secretsMatch } from '../../platform/crypto.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { readSetting, sharedSecret } from '../../platform/settings.ts';
import { itemsOf, pdfOf } from '../pricing/index.ts';
import { readInvoice } from './invoices.ts';
import { ownIdOf, ownRefOf } from './own-order.ts';
import { selectRefunds, sharesOf } from './refunds/balance.ts';

async function readForPrint({ db, site }: Context, ref: string) {
  const invoice = await readInvoice(db, ref);
  const { timeZone } = await site();
  const dated = (label: string, instant: Date | null) => (instant ? [`${label} ${localDate(instant, timeZone)}`] : []);
  const parties = { seller: JSON.parse(invoice.seller), buyer: JSON.parse(invoice.buyer) };
  const { period_start, period_end } = invoice;
  const period = dated(`${dated('Period', period_start)} to`, period_end);
  return { invoice, dated, period, page: { ...parties, priced: invoice.sheet, text: '' } };
}

export async function invoicePdf(context: Context, ref: string) {
  const { invoice, dated, period, page } = await readForPrint(context, ref);
  const { number, state, issued_at, paid_at, due_at } = invoice;
  const standing =
    state === 'open' ? dated('Due', due_at ?? issued_at) : state === 'void' ? ['Void'] : dated('Paid', paid_at);
  const facts = [...dated('Issued', issued_at), ...standing, ...period, `Order ${ref}`];
  return pdfOf(`invoice-${number}`, { ...page, heading: `Invoice ${number}`, facts });
}

export async function receiptPdf(context: Context, ref: string) {
  const { invoice, dated, period, page } = await readForPrint(context, ref);
  const { number, paid_at, payment_ref } = invoice;
  if (!paid_at) throw new Refusal(409, 'invoice_not_paid', `Invoice ${number} is not paid, so it has no receipt.`);
  const facts = [
    `For invoice ${number}`,
    ...dated('Paid', paid_at),
    ...period,
    ...(payment_ref ? [`Payment ${payment_ref}`] : []),
  ];
  return pdfOf(`receipt-${number}`, { ...page, heading: 'Receipt', facts });
}

const NO_DISCOUNT = { unit_discount: 0, coupon_discount: 0, one_time_discount: 0 };

export async function creditNotePdf(context: Context, ref: string, id: number) {
  const { db } = context;
  const { invoice, dated, page } = await readForPrint(context, ref);
  const ofInvoice = db.selectFrom('gh_credit_notes').selectAll().where('own_order_id', '=', invoice.own_order_id);
  const note = await ofInvoice.where('id', '=', id).executeTakeFirst();
  if (!note) throw notFound(`Credit note ${id}`);
  const shares = sharesOf(await selectRefunds(db).where('id', '=', note.refund_id).executeTakeFirstOrThrow());
  const lines = itemsOf(invoice.sheet).flatMap((item, index): PricedLine[] => {
    const { amount = 0n, tax = 0n } = shares[index] ?? {};
    const money = { subtotal: Number(amount), total: Number(amount), tax: Number(tax), ...NO_DISCOUNT };
    const what = { product_id: 0, variation_id: 0, title: 'title' in item ? item.title : item.label, description: '' };
    return amount > 0n
      ? [{ ...what, ...money, quantity: '1', unit_price: formatMinorUnits(amount, invoice.currency) }]
      : [];
  });
  const tax = lines.reduce((sum, line) => sum + line.tax, 0);
  const summary: SummaryRow[] = [
    ...(tax > 0 ? [{ kind: 'included_tax' as const, label: 'tax', amount: tax }] : []),
    { kind: 'total', label: 'Total credited', amount: Number(sumOf(shares)) },
  ];
  const facts = [...dated('Issued', note.issued_at), `For invoice ${invoice.number}`];
  const priced = { ...invoice.sheet, lines, summary };
  return pdfOf(`credit-note-${note.number}`, { ...page, priced, heading: `Credit note ${note.number}`, facts });
}

const SECRET = 'invoice_link_secret';

async function tokenOf(db: Db, id: number): Promise<string> {
  const secret = (await readSetting(db, SECRET)) ?? (await sharedSecret(db, SECRET));
  return `${id}-${createHmac('sha256', secret).update(String(id)).digest('hex').slice(0, 32)}`;
}

/** For a buyer who has no account. */
export async function invoiceUrl({ db, site }: Context, ref: string): Promise<string> {
  return `${(await site()).url}/?rest_route=/gatehouse/v1/invoice-links/${await tokenOf(db, ownIdOf(ref))}`;
}

export async function linkedInvoicePdf(context: Context, token: string) {
  const id = Number.parseInt(token, 10);
  if (!secretsMatch(token, await tokenOf(context.db, id))) throw notFound('The invoice');
  return invoicePdf(context, ownRefOf(id));
}
