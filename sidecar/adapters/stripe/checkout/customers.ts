import type Stripe from 'stripe';
import { randomHex } from '../../../platform/crypto.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';

/** An organization or a lone buyer, in one account. */
export interface CustomerKey {
  holder: string;
  account: string;
}

export const customersOf = (db: Db, holder: string) =>
  db
    .selectFrom('gh_stripe_customers')
    .selectAll()
    .where('holder', '=', holder)
    .where('customer', 'is not', null)
    .orderBy('account')
    .execute();

/**
 * Creates the customer at the first need. The row comes first and fixes the idempotency key, so calls at the same
 * moment get one customer. An attempt whose answer was lost is found by its metadata, since keys last only a day.
 */
export async function ensureStripeCustomer(
  db: Db,
  stripe: Stripe,
  key: CustomerKey,
  details: { email: string; name: string },
): Promise<string> {
  const isFirst = await insertUnlessDuplicate(
    db.insertInto('gh_stripe_customers').values({ ...key, ...details, token: randomHex(16) }),
  );
  const row = await db
    .selectFrom('gh_stripe_customers')
    .selectAll()
    .where((eb) => eb.and(key))
    .executeTakeFirstOrThrow();
  if (row.customer) return row.customer;

  const { token, email, name, holder } = row;
  const namesakes = isFirst ? [] : (await stripe.customers.list({ email, limit: 100 })).data;
  const { id } =
    namesakes.find(({ metadata }) => metadata.gatehouse_token === token) ??
    (await stripe.customers.create(
      { email, ...(name && { name }), metadata: { gatehouse_holder: holder, gatehouse_token: token } },
      { idempotencyKey: `gatehouse-customer-${token}` },
    ));
  await db
    .updateTable('gh_stripe_customers')
    .set({ customer: id })
    .where((eb) => eb.and({ ...key, token }))
    .execute();
  return id;
}

/** For one that was made in Stripe before. */
export async function adoptStripeCustomer(db: Db, key: CustomerKey, customer: string): Promise<void> {
  await db
    .insertInto('gh_stripe_customers')
    .values({ ...key, customer, email: '', name: '', token: randomHex(16) })
    .onDuplicateKeyUpdate({ customer })
    .execute();
}

/** For one that was deleted at Stripe, or made with a test key that has since been replaced. */
export async function forgetStripeCustomer(db: Db, key: CustomerKey, customer: string): Promise<void> {
  await db
    .deleteFrom('gh_stripe_customers')
    .where((eb) => eb.and({ ...key, customer }))
    .execute();
}
