import type Stripe from 'stripe';
import type { PlanChanger } from '../../../modules/subscriptions/index.ts';
import type { Context } from '../../../platform/context.ts';
import { type Accounts, askingStripe } from '../accounts.ts';
import { applyChange } from './apply.ts';
import { quoteChange } from './quote.ts';
import { readChange } from './read.ts';

export function stripePlanChanger(accounts: Accounts): PlanChanger {
  async function ask<Result>({ db }: Context, ref: string, call: (stripe: Stripe) => Promise<Result>) {
    const stripe = await accounts.clientFor(db, ref);
    return askingStripe(stripe, () => call(stripe));
  }
  return {
    read: (context, ref, wish) => ask(context, ref, (stripe) => readChange(stripe, ref, wish)),
    quote: (context, ref, change) => ask(context, ref, (stripe) => quoteChange(stripe, context.now, ref, change)),
    apply: (context, ref, change) => ask(context, ref, (stripe) => applyChange(stripe, ref, change)),
  };
}
