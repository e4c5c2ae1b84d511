import { addPeriod, daysAfter, type Period } from '../../../../shared/calendar.ts';
import type { PriceTerms } from '../../../../shared/pricing/index.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField } from '../../../platform/errors.ts';
import { ensureCustomer, organizationOfBuyer } from '../../customers/index.ts';
import type { PaymentMethod } from '../../gateways/index.ts';
import { requireJoinable } from '../../memberships/index.ts';
import { buyerEmailOf, buyerOf, chooseBillingEntity, ratesStillActive } from '../../pricing/index.ts';
import type { Holder, Setup } from '../model.ts';
import { requireGateway, type Services } from '../parts.ts';
import { lineOf, type Sold } from '../price-plan.ts';
import { intervalOf, optionsOf, soldAt } from '../prices/price.ts';
import type { Price } from '../tables.ts';
import type { Purchase } from './fields.ts';
import { settingsAtStart, withSettings } from './settings.ts';
import { requireTrialLeft, trialKeyOf, trialOffered } from './trial.ts';

const MAX_YEARS_AHEAD = 5;

/** All that was agreed. It is stored as JSON while its payment is under way, so a released field keeps its name. */
export interface Draft {
  holder: Holder;
  setup: Setup;
  sold: Sold;
  /** Null for a one-time price. */
  interval: Period | null;
  gateway: string | null;
  method: PaymentMethod | null;
  /** Of the first payment. */
  terms: PriceTerms;
  trialNeedsCard: boolean;
}

async function holderOf(change: Change, price: Price, purchase: Purchase): Promise<Holder> {
  const { db } = change;
  const email = await buyerEmailOf(db, purchase);
  if (!email) throw invalidField('email', 'is required');
  const customer_id = await ensureCustomer(change, {
    email,
    firstName: purchase.first_name,
    lastName: purchase.last_name,
  });
  const { organization_id = await organizationOfBuyer(db, customer_id), user_id = null } = purchase;
  const billing_entity = await chooseBillingEntity(db, price.billing_entity);
  return { customer_id, organization_id, user_id, billing_entity, currency: price.currency };
}

function startOf({ now }: Change, { start_subscription_at: start }: Purchase): number | null {
  if (!start) return null;
  if (start < daysAfter(now, -1) || start > addPeriod(now, { unit: 'year', value: MAX_YEARS_AHEAD }, 'UTC'))
    throw invalidField('start_subscription_at', `must lie within the next ${MAX_YEARS_AHEAD} years`);
  return start > now ? start.getTime() : null;
}

/** Days that the seller names are theirs to give. The price's own are given as often as the policy allows. */
async function trialOf({ db }: Change, price: Price, holder: Holder, { trial_days }: Purchase) {
  const { days, needsCard, most } = await trialOffered(db, price, holder);
  if (trial_days === undefined && days > 0) await requireTrialLeft(db, holder, price, most);
  return { days: trial_days ?? days, needsCard };
}

export async function draftOf(
  change: Change,
  services: Services,
  price: Price,
  purchase: Purchase,
  method?: PaymentMethod,
) {
  const holder = await holderOf(change, price, purchase);
  await requireJoinable(change, price, holder);
  const { currency, customer_id, organization_id } = holder;
  const gateway =
    purchase.gateway || purchase.payment_method ? requireGateway(services, purchase.gateway, holder) : undefined;
  const { cycles = null, tax_mode = 'exclusive', tax_rate_ids } = optionsOf(price);
  const { days, needsCard } = await trialOf(change, price, holder, purchase);
  const agreed = {
    buyer: await buyerOf(change.db, customer_id, { ...purchase, organization_id }),
    ...{
      tax: { mode: tax_mode, tax_rate_ids: await ratesStillActive(change.db, tax_rate_ids) },
      coupons: [],
      cycles,
      start_at: startOf(change, purchase),
    },
    // Its dates are set when it begins.
    trial: days > 0 ? { start: 0, end: 0, days, of: trialKeyOf(price) } : null,
  };
  const setup = withSettings({ ...settingsAtStart, ...agreed }, purchase, gateway);

  const sold = soldAt(price, purchase.quantity);
  const { product_id, ...line } = lineOf(sold, currency, 1);
  const lines = [{ ...line, product_id: product_id || undefined }];
  const { mode, ...place } = setup.tax;
  const input = { currency, lines, coupons: purchase.coupons, tax_mode: mode, ...place };
  const { terms } = await services.price(change, input, { customerId: customer_id });
  return {
    ...{ holder, sold, terms, setup: { ...setup, coupons: terms.coupons }, interval: intervalOf(price) },
    ...{ gateway: gateway?.name ?? null, method: method ?? null, trialNeedsCard: needsCard },
  } satisfies Draft;
}
