import type Stripe from 'stripe';
import { toMinorUnits } from '../../../../shared/money.ts';
import type { Gateway } from '../../../modules/gateways/index.ts';
import type { StripeAccount } from '../../../platform/config/stripe-settings.ts';
import { type Accounts, askingStripe, doneOrRefused, refusal, withoutKey } from '../accounts.ts';
import { refundOnce } from '../refund-once.ts';
import { smallestStep } from '../wire/fields.ts';
import { captureCharge, confirmCharge, lookAtCharge, prepareCharge } from './charges.ts';
import { findMethod } from './methods.ts';
import { lookAtPage, openPage } from './pages.ts';

/** Stripe judges a charge in the currency that it settles in, so it may refuse a little more than these. */
const LEAST_CHARGES = new Map([
  ...['USD', 'BRL', 'EUR', 'CAD', 'AUD', 'CHF'].map((currency) => [currency, '0.50'] as const),
  ...Object.entries({ GBP: '0.30', JPY: '50', MXN: '10', HUF: '175' }),
]);

function leastCharge(currency: string): bigint {
  const least = LEAST_CHARGES.get(currency);
  return least ? toMinorUnits(least, currency) : smallestStep(currency);
}

export function stripeGateway(accounts: Accounts, account: StripeAccount): Gateway {
  type Call<Result> = (stripe: Stripe) => Promise<Result>;
  const unattended = <Result>(call: Call<Result>) => withoutKey(async () => call(await accounts.clientOf(account)));
  async function attended<Result>(call: Call<Result>) {
    const stripe = await accounts.clientOf(account);
    return askingStripe(stripe, () => call(stripe));
  }
  return {
    name: `stripe_${account.name}`,
    label: 'Card',
    billingEntity: account.billingEntity,
    leastCharge,
    findMethod: (ref) => attended((stripe) => findMethod(stripe, ref)),
    prepare: (_context, charge) => unattended((stripe) => prepareCharge(stripe, charge)),
    charge: (_context, charge) => unattended((stripe) => confirmCharge(stripe, charge)),
    openPage: (_context, page) => attended((stripe) => openPage(stripe, page)),
    look: (_context, payment, withdraw) =>
      unattended((stripe) =>
        payment.kind === 'page'
          ? lookAtPage(stripe, payment, withdraw)
          : lookAtCharge(stripe, payment.handle, withdraw),
      ),
    capture: (_context, { handle }) => unattended((stripe) => captureCharge(stripe, handle)),
    refund: (_context, { refs, token, currency }, { id, amount }) =>
      doneOrRefused(async () => {
        const payment_intent = refs.find((ref) => ref.startsWith('pi_'));
        if (!payment_intent) throw refusal('Nothing was paid at Stripe.');
        const stripe = await accounts.clientOf(account);
        return { refundRef: await refundOnce(stripe, { payment_intent }, { id, of: token, amount, currency }) };
      }),
  };
}
