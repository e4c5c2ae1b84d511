import type { Change, Context } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import { idOf, refOf } from '../model.ts';
import type { Services } from '../parts.ts';
import { readSubscription } from '../store.ts';
import { quoteBillersChange } from './at-biller.ts';
import { quoteOwnChange } from './quote-own.ts';
import type { Quote, Wish } from './records.ts';

const VALID_MS = 15 * 60_000;
const KEPT_MS = 86_400_000;

/** `name` is like `sub_1`, or another biller's reference. */
export const refNamed = (name: string) => (idOf(name) > 0 ? refOf({ id: idOf(name) }) : name);

export const isBilledElsewhere = (name: string) => idOf(name) === 0 && name.includes(':');

/** It may ask a biller, so it must not run in a transaction. */
export async function quoteChange(context: Context, services: Services, name: string, wish: Wish): Promise<Quote> {
  if (isBilledElsewhere(name)) return quoteBillersChange(context, services, name, wish);
  return quoteOwnChange(context, services, await readSubscription(context.db, name), wish);
}

export async function storePreview({ db, now }: Change, name: string, wish: Wish, quote: Quote): Promise<string> {
  const [id, subscription_ref] = [`sub_preview_${randomHex(12)}`, refNamed(name)];
  await db
    .deleteFrom('gh_plan_changes')
    .where('subscription_ref', '=', subscription_ref)
    .where('state', '=', 'previewed')
    .where('valid_until', '<', new Date(now.getTime() - KEPT_MS))
    .execute();
  const stored = { wish: JSON.stringify(wish), quote: JSON.stringify(quote), awaits: JSON.stringify(quote.approvers) };
  const valid_until = new Date(now.getTime() + VALID_MS);
  await db
    .insertInto('gh_plan_changes')
    .values({ id, subscription_ref, state: 'previewed', valid_until, ...stored })
    .execute();
  return id;
}
