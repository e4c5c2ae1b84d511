import { z } from 'zod';
import type { Db } from '../../../platform/database/tables.ts';
import { metaId } from '../../wordpress/index.ts';
import { gmtDate, idOrZero, instantOf } from '../fields.ts';
import type { WooOrder } from '../order.ts';
import { knownSubscriptions } from './known-subscriptions.ts';
import type { WooSubscription } from './subscription.ts';

/** By subscription, and then by the order's line. PHP writes an empty map as a list. */
const switchData = z
  .record(
    z.string().regex(/^\d{1,15}$/),
    z.object({
      switches: z.record(z.string(), z.object({ remove_line_item: idOrZero })).catch({}),
      dates: z
        .object({ update: z.object({ next_payment: gmtDate }) })
        .optional()
        .catch(undefined),
    }),
  )
  .catch({});

interface Switch {
  subscriptionId: number;
  /** The subscription's item that the line takes the place of, or 0 when it is only added. */
  replacedItemId: number;
  nextPaymentAt: Date | undefined;
}

/** How an order stands to subscriptions, as its meta says. */
export interface Relations {
  renews: number | undefined;
  resubscribes: number | undefined;
  /** By line id. */
  switches: Map<string, Switch>;
}

export function relationsOf({ meta_data }: WooOrder): Relations {
  const data = switchData.parse(meta_data.find(({ key }) => key === '_subscription_switch_data')?.value);
  const switches = Object.entries(data).flatMap(([id, { switches, dates }]) =>
    Object.entries(switches).map(([lineId, { remove_line_item }]): [string, Switch] => [
      lineId,
      {
        subscriptionId: Number(id),
        replacedItemId: remove_line_item,
        nextPaymentAt: instantOf(dates?.update.next_payment),
      },
    ]),
  );
  return {
    renews: metaId(meta_data, '_subscription_renewal'),
    resubscribes: metaId(meta_data, '_subscription_resubscribe'),
    switches: new Map(switches),
  };
}

/** The subscriptions that were there before the order, and that it builds on. */
export const continuedIds = ({ renews, resubscribes, switches }: Relations): number[] =>
  [...new Set([renews, resubscribes, ...[...switches.values()].map(({ subscriptionId }) => subscriptionId)])].filter(
    (id) => id !== undefined,
  );

export interface Family extends Relations {
  /** The subscriptions that the order began. */
  begun: WooSubscription[];
  /** Those of `continuedIds` that are known. */
  continued: Map<number | undefined, WooSubscription>;
}

export async function familyOf(db: Db, order: WooOrder): Promise<Family> {
  const relations = relationsOf(order);
  const continued: Family['continued'] = new Map();
  for (const id of continuedIds(relations)) {
    for (const subscription of await knownSubscriptions(db, 'id', id)) continued.set(id, subscription);
  }
  return { ...relations, continued, begun: await knownSubscriptions(db, 'parent_id', order.id) };
}
