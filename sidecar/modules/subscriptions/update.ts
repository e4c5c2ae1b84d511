import type { z } from 'zod';
import { daysAfter, daysBetween } from '../../../shared/calendar.ts';
import { minorUnits } from '../../../shared/pricing/index.ts';
import { text } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import type { PaymentMethod } from '../gateways/index.ts';
import { checkRates, priceTerms, ratesToday } from '../pricing/index.ts';
import { collectBills } from './bills/collect.ts';
import { issueBills, trialDraft } from './bills/issue.ts';
import { useCard } from './cards.ts';
import { requireChangeable } from './changes/quote-own.ts';
import { instant, settingFields } from './checkout/fields.ts';
import { withSettings } from './checkout/settings.ts';
import { refuseIfEnded } from './end.ts';
import { tell } from './events.ts';
import type { Subscription } from './model.ts';
import { type Parts, requireGateway } from './parts.ts';
import { termsOfPeriod } from './price-plan.ts';
import { isInTrial } from './rules.ts';
import { standingOf } from './standing.ts';
import { save } from './store.ts';

const MAX_TRIAL_DAYS = 3650;

export const updateFields = settingFields.extend({
  amount: minorUnits(0).optional().describe('For all units, from the next invoice on'),
  billing_address: text(500).optional(),
  trial_end_at: instant.optional().describe('Extends a running trial'),
});
type Update = z.infer<typeof updateFields>;

function setAmount({ plan, next_plan, bill }: Subscription, amount: number): void {
  if (next_plan)
    throw new Refusal(409, 'change_scheduled', 'A change of plan is scheduled, which would replace this amount.');
  if (amount % plan.quantity !== 0)
    throw invalidField('amount', `must be a multiple of the quantity, ${plan.quantity}`);
  const custom = { unit_amount: amount / plan.quantity, is_custom: true };
  // Paying the open bill takes up its plan.
  if (bill?.plan.price === plan.price) Object.assign(bill.plan, custom);
  Object.assign(plan, custom);
}

async function extendTrial(change: Change, parts: Parts, subscription: Subscription, end: Date): Promise<void> {
  const { trial } = subscription.setup;
  if (!trial || !isInTrial(subscription) || subscription.bills === 0)
    throw invalidField('trial_end_at', 'needs a running trial');
  const standing = await standingOf(change.db, subscription);
  requireChangeable({ ...subscription, ending: undefined }, standing, change.now);
  if (!standing.policies.trial.allow_admin_extension.value)
    throw new Refusal(409, 'trial_not_extendable', 'The policy does not let this trial be extended.');
  const start = new Date(trial.start);
  if (end.getTime() <= trial.end || end > daysAfter(start, MAX_TRIAL_DAYS))
    throw invalidField('trial_end_at', `must be after its present end, and within ${MAX_TRIAL_DAYS} days of its start`);
  Object.assign(trial, { end: end.getTime(), days: daysBetween(start, end, (await change.site()).timeZone) });
  const draft = trialDraft(subscription, trial.end);
  const extension = {
    ...draft,
    reason: 'change' as const,
    entitlement: standing.entitlement,
    term: { ...draft.term, start: trial.start },
  };
  await collectBills(change, parts, [await issueBills(change, [extension])]);
}

/** `method` is what the gateway knows as `payment_method`. */
export async function update(
  change: Change,
  parts: Parts,
  subscription: Subscription,
  given: Update,
  method?: PaymentMethod,
) {
  const { bill, term, setup: before } = subscription;
  if (Object.keys(given).some((field) => field !== 'nickname' && field !== 'tags')) refuseIfEnded(subscription);
  if (given.gateway && !given.payment_method) throw invalidField('payment_method', 'is required with a gateway');
  const name = given.gateway ?? subscription.gateway;
  const gateway = given.payment_method
    ? requireGateway(parts, name, subscription)
    : parts.gateways.find((one) => one.name === name);
  await checkRates(change.db, given);
  const setup = withSettings(before, given, gateway);
  if (bill && setup.collection !== before.collection)
    throw new Refusal(409, 'invoice_open', 'The way of collecting cannot change while an invoice is open.');
  const payments = (bill?.term ?? term).payments;
  if (setup.cycles !== before.cycles && setup.cycles !== null && setup.cycles < payments)
    throw invalidField('total_billing_intervals', `must be at least the ${payments} that are billed`);

  subscription.setup = { ...setup, buyer: { ...setup.buyer, address: given.billing_address ?? setup.buyer.address } };
  if (given.amount !== undefined) setAmount(subscription, given.amount);
  // What cannot be priced is refused now, and not at the renewal.
  priceTerms(termsOfPeriod(subscription, subscription.plan, term.payments + 1, await ratesToday(change.db, setup.tax)));
  if (gateway && method) await useCard(change, subscription, gateway.name, method);
  await save(change, parts.provisioners, subscription);
  if (given.trial_end_at) await extendTrial(change, parts, subscription, given.trial_end_at);
  await tell(change, subscription, 'updated', { fields: Object.keys(given) });
}
