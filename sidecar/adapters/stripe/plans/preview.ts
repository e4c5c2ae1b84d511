import type Stripe from 'stripe';
import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';

const DAY_SECONDS = 86_400;

/** A quote's terms, in Stripe's units. They are stored as JSON, so a released field keeps its name. */
export const quotedTerms = z.object({
  version: z.string(),
  when: z.enum(['now', 'period_end']),
  price: z.string(),
  quantity: z.int(),
  duration: z.object({ interval: z.enum(PERIOD_UNITS), interval_count: z.int() }),
  behaviour: z.enum(['create_prorations', 'always_invoice', 'none']),
  at: z.int(),
  due: z.int(),
  carried: z.int(),
});
export type Terms = z.infer<typeof quotedTerms>;
type Wanted = Pick<Terms, 'price' | 'quantity' | 'behaviour' | 'at'>;

/** The same for the preview and for the update. Stripe takes no date where nothing is prorated. */
export const updateOf = (item: Stripe.SubscriptionItem, { price, quantity, behaviour, at }: Wanted) => ({
  items: [{ id: item.id, price, quantity }],
  proration_behavior: behaviour,
  ...(behaviour !== 'none' && { proration_date: at }),
});

const isProration = ({ parent }: Stripe.InvoiceLineItem) =>
  (parent?.subscription_item_details ?? parent?.invoice_item_details)?.proration === true;

const withTax = ({ amount, taxes }: Stripe.InvoiceLineItem) =>
  (taxes ?? []).reduce((sum, tax) => sum + (tax.tax_behavior === 'exclusive' ? tax.amount : 0), amount);

/**
 * Stripe previews the next invoice, and does not say when it is due. Whether a change is billed at once also depends
 * on intervals, trials and the billing mode, so it is read from the lines: a renewal bills a period that starts later.
 */
export async function previewChange(stripe: Stripe, item: Stripe.SubscriptionItem, wanted: Wanted) {
  const invoice = await stripe.invoices.createPreview({
    subscription: item.subscription,
    subscription_details: updateOf(item, wanted),
  });
  const lines = invoice.lines.has_more
    ? await stripe.invoices.listLineItems(invoice.id, { limit: 100 }).autoPagingToArray({ limit: 1000 })
    : invoice.lines.data;
  const period = lines.find((line) => line.parent?.subscription_item_details && !isProration(line))?.period;
  if (!period || period.start < Math.min(item.current_period_end, wanted.at + DAY_SECONDS)) {
    const periodEnd = period?.end ?? item.current_period_end;
    return { due: invoice.amount_due, carried: Math.min(invoice.total, 0), periodEnd };
  }
  const prorations = lines.filter((line) => isProration(line) && line.period.start === wanted.at);
  return { due: 0, carried: prorations.reduce((sum, line) => sum + withTax(line), 0), periodEnd: period.start };
}
