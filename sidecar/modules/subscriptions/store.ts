import type { Selectable, SelectQueryBuilder } from 'kysely';
import type { Change } from '../../platform/context.ts';
import { randomHex } from '../../platform/crypto.ts';
import { updateAll } from '../../platform/database/bulk.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Db, Tables } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { followSubscription, overwriteMirrors } from '../orders/index.ts';
import { mirrorOf } from './mirror.ts';
import { type Holder, idOf, type Progress, refOf, type Setup, type Subscription } from './model.ts';
import { dueAtOf } from './rules.ts';

// Take a subscription's lock after that of its payment, and before those of its orders and entitlements.

type Row = Selectable<Tables['gh_subscriptions']>;

/** All else is stored as its progress. */
const OWN_COLUMNS = [
  ...['id', 'token', 'status', 'attempt_id', 'version', 'setup', 'problem', 'created_at', 'updated_at'],
  ...['customer_id', 'organization_id', 'user_id', 'billing_entity', 'currency'],
] as Array<keyof Subscription>;

const NEVER = new Date(0);

/** What is stored for each subscription in memory, so that only a change is written and followed. */
const stored = new WeakMap<Subscription, { mirror: string; setup: string }>();

const mirrorText = (subscription: Subscription) =>
  Object.values(mirrorOf(subscription, NEVER))
    .map((value) => value?.valueOf())
    .join('|');

export const selectSubscriptions = (db: Db) => db.selectFrom('gh_subscriptions').selectAll();

export function subscriptionOf({ setup, progress, due_at: _due, price_id: _price, ...row }: Row): Subscription {
  return Object.assign(JSON.parse(progress), row, { setup: JSON.parse(setup) });
}

export function adopt(row: Row): Subscription {
  const subscription = subscriptionOf(row);
  stored.set(subscription, { mirror: mirrorText(subscription), setup: row.setup });
  return subscription;
}

export async function lockSubscriptions(query: SelectQueryBuilder<Tables, 'gh_subscriptions', Row>) {
  return (await query.forUpdate().execute()).map(adopt);
}

export async function findSubscription(db: Db, name: string): Promise<Subscription | undefined> {
  const row = await selectSubscriptions(db).where('id', '=', idOf(name)).executeTakeFirst();
  return row && subscriptionOf(row);
}

export async function readSubscription(db: Db, name: string): Promise<Subscription> {
  const subscription = await findSubscription(db, name);
  if (!subscription) throw notFound(`Subscription ${name}`);
  return subscription;
}

export async function lockSubscription(db: Db, name: string): Promise<Subscription> {
  const [subscription] = await lockSubscriptions(selectSubscriptions(db).where('id', '=', idOf(name)));
  if (!subscription) throw notFound(`Subscription ${name}`);
  return subscription;
}

export async function insertSubscription({ db, now }: Change, holder: Holder, setup: Setup, progress: Progress) {
  const row = {
    ...holder,
    token: randomHex(16),
    status: 'not_started' as const,
    price_id: progress.plan.price,
    version: 0,
    attempt_id: null,
    due_at: null,
    problem: null,
    created_at: now,
    updated_at: now,
    setup: JSON.stringify(setup),
    progress: JSON.stringify(progress),
  };
  return subscriptionOf({ ...row, id: await insertedId(db.insertInto('gh_subscriptions').values(row)) });
}

function changingColumns(subscription: Subscription, now: Date) {
  const { id, status, attempt_id, version } = subscription;
  const progress: Partial<Subscription> = { ...subscription };
  for (const column of OWN_COLUMNS) progress[column] = undefined;
  return {
    id,
    status,
    attempt_id,
    version,
    price_id: subscription.plan.price,
    progress: JSON.stringify(progress),
    due_at: dueAtOf(subscription, now),
    problem: null,
    updated_at: now,
  };
}

/** Gives those whose entitlements must now follow, which paying their bill also brings about. */
export async function store({ db, now }: Change, subscriptions: Subscription[]): Promise<Subscription[]> {
  const [moved, setups] = [[] as Subscription[], [] as Array<{ id: number; setup: string }>];
  for (const subscription of subscriptions) {
    const [before, after] = [
      stored.get(subscription),
      { mirror: mirrorText(subscription), setup: JSON.stringify(subscription.setup) },
    ];
    if (after.mirror !== before?.mirror) moved.push(subscription);
    if (after.setup !== before?.setup) setups.push({ id: subscription.id, setup: after.setup });
    stored.set(subscription, after);
    Object.assign(subscription, { version: subscription.version + 1, problem: null, updated_at: now });
  }
  await updateAll(
    db,
    'gh_subscriptions',
    subscriptions.map((subscription) => changingColumns(subscription, now)),
  );
  await updateAll(db, 'gh_subscriptions', setups);
  await overwriteMirrors(
    db,
    moved.map((subscription) => mirrorOf(subscription, now)),
  );
  return moved;
}

export async function save(change: Change, provisioners: Provisioner[], ...subscriptions: Subscription[]) {
  for (const moved of await store(change, subscriptions)) await followSubscription(change, provisioners, refOf(moved));
}
