import { afterAll, afterEach } from 'vitest';
import { useBilling } from './billing.ts';
import { deliverOutbox } from './spine.ts';
import { sender } from './stripe-events.ts';
import { startStripe } from './stripe-stand-in.ts';

/** Billing stories with the account `llc` at a stand-in for Stripe, which follows the test clock. */
export async function useStripeBilling() {
  const stripe = await startStripe(['sk_test_llc']);
  afterAll(stripe.stop);
  afterEach(stripe.mend);
  const llc = stripe.accounts.sk_test_llc;
  const settings = {
    GATEHOUSE_STRIPE_API_URL: stripe.url,
    STRIPE_LLC_SECRET_KEY: 'sk_test_llc',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
  };
  const billing = useBilling({ settings });
  const { sidecar } = billing;
  stripe.now = () => sidecar.data.read().now;

  async function deliver(events = llc.takeEvents()) {
    await sender(sidecar)(...events);
    for (const kind of ['stripe', 'outside_refunds']) await deliverOutbox(sidecar, kind);
  }

  return {
    ...billing,
    stripe,
    llc,
    settings,
    deliver,
    /** Delivers Stripe's events so far, and does all that follows from them. */
    hear: (events) => deliver(events).then(() => billing.on()),
    /** The amounts that Stripe has taken from a card. */
    taken: (card) => llc.takenFrom(card).map(({ amount }) => amount),
    async subscribe(price, { card = llc.saveCard(), ...more } = {}) {
      const started = await billing.subscribe(price, { gateway: 'stripe_llc', payment_method: card.id, ...more });
      return { ...started, card };
    },
  };
}
