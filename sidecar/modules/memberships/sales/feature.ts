import { z } from 'zod';
import { type Change, type Context, type DataAccess, silently } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { Feature } from '../../../platform/feature.ts';
import { bundlesHolding } from '../../catalog/index.ts';
import { customerWithEmail, findCustomer } from '../../customers/index.ts';
import {
  lockEntitlement,
  type Provisioner,
  provisionEntitlement,
  requireEntitlement,
  selectEntitlements,
} from '../../entitlements/index.ts';
import type { Directory } from '../directory.ts';
import { ACCOUNT_NEEDED, APPLY_FEED, UNCLAIMED } from '../events.ts';
import { selectFeeds } from '../feeds/queries.ts';
import { selectUnclaimed } from '../grants/queries.ts';
import { followDeletedUser, namedUser } from './accounts.ts';
import { followEntitlement } from './follow-entitlement.ts';

const BATCH_SIZE = 50;

const feedJob = z.object({
  feed_id: z.number(),
  only_waiting: z.boolean().default(false),
  is_silent: z.boolean().default(false),
  after_id: z.number().default(0),
});

/** Delivers what could not be at the sale: to a buyer who had no account, or under a feed or plan that came later. */
export function lateSalesFeature(directory: Directory, provisioners: Provisioner[], data: DataAccess): Feature {
  async function claim(change: Change, email: string): Promise<void> {
    const waiting = selectUnclaimed(change.db).where('customer_id', 'in', customerWithEmail(change.db, email));
    for (const { entitlement_id } of await waiting.orderBy('entitlement_id').execute())
      await followEntitlement(change, directory, await lockEntitlement(change.db, entitlement_id as number), 'news');
  }

  return {
    inbox: {
      'wordpress.user_deleted': followDeletedUser,
      async 'wordpress.user_seen'(change, payload) {
        const [account] = await directory.findAccounts(change.db, [namedUser.parse(payload).user_id]);
        if (account) await claim(change, account.email);
      },
    },
    outbox: {
      member_accounts: {
        events: [ACCOUNT_NEEDED],
        async deliver(event, context) {
          const { id, code } = await requireEntitlement(context.db, String(event.data.code));
          const isWaiting = ({ db }: Context) =>
            selectUnclaimed(db).where('entitlement_id', '=', id).executeTakeFirst();
          const customer_id = (await isWaiting(context))?.customer_id;
          const customer = customer_id && (await findCustomer(context.db, customer_id));
          if (!customer) return;
          const { email, first_name, last_name } = customer;
          const [opened] = await directory.openAccounts(context, [{ email, first_name, last_name }], true);
          if (opened && 'error' in opened)
            throw new Refusal(422, 'account_refused', `WordPress made no account for ${code}: ${opened.error}`);
          await data.change('system', async (change) => {
            await claim(change, email);
            if (await isWaiting(change)) await change.publish(UNCLAIMED, { code }, `${code}:${customer_id}`);
          });
        },
      },
    },
    jobs: {
      async [APPLY_FEED](change, payload) {
        const { db } = change;
        const job = feedJob.parse(payload);
        const feed = await selectFeeds(db).where('id', '=', job.feed_id).executeTakeFirst();
        if (!feed) return;
        const batch = await selectEntitlements(db)
          .where('product_id', 'in', [feed.product_id, ...(await bundlesHolding(db, feed.product_id))])
          .where('provisioning', 'in', job.only_waiting ? ['waiting'] : ['waiting', 'done', 'unmapped'])
          .where('id', '>', job.after_id)
          .orderBy('id')
          .limit(BATCH_SIZE)
          .forUpdate()
          .execute();
        for (const entitlement of batch) {
          if (entitlement.provisioning === 'waiting') await provisionEntitlement(change, provisioners, entitlement);
          else await followEntitlement(job.is_silent ? silently(change) : change, directory, entitlement, 'backfill');
        }
        if (batch.length === BATCH_SIZE) await change.schedule(APPLY_FEED, { ...job, after_id: batch.at(-1)?.id });
      },
    },
  };
}
