import { z } from 'zod';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import type { Directory, Label } from '../directory.ts';
import { grantStatusAt } from '../grants/queries.ts';
import { daysLeft, isoOf, NEVER, secondOf } from '../instants.ts';
import { selectRules } from '../plans/queries.ts';
import { keyOf, type Resource, WILDCARD } from '../resource.ts';
import type { Grant, Rule } from '../tables.ts';
import { type Holdings, plansReachedBy, unlockTimes } from './holdings.ts';

const ITEM_STATUSES = ['unlocked', 'upcoming', 'locked'] as const;

export interface Item {
  rule: Rule;
  status: (typeof ITEM_STATUSES)[number];
  /** Undefined while it is locked. */
  opensAt: number | undefined;
}

/** One item for each resource that the grant's plan reaches, with its earliest unlock under any plan that is held. */
export async function timelineOf({ db, now, site }: Context, holdings: Holdings, grant: Grant): Promise<Item[]> {
  const rules = await selectRules(db)
    .where('plan_id', 'in', [...holdings.keys()])
    .orderBy('sort_order')
    .orderBy('id')
    .execute();
  const unlockOf = unlockTimes(holdings, (await site()).timeZone);
  const earliest = new Map<string, number>();
  for (const rule of grantStatusAt(now, grant) === 'active' ? rules : []) {
    const at = unlockOf(rule);
    if (at !== undefined) earliest.set(keyOf(rule), Math.min(at, earliest.get(keyOf(rule)) ?? at));
  }

  const reached = plansReachedBy(holdings, grant);
  const items = new Map<string, Item>();
  for (const rule of rules.filter(({ plan_id }) => reached.includes(plan_id))) {
    const ways = [rule, { ...rule, resource_id: WILDCARD }].flatMap((way) => earliest.get(keyOf(way)) ?? []);
    const opensAt = ways.length > 0 ? Math.min(...ways) : undefined;
    const status = opensAt === undefined ? 'locked' : opensAt <= secondOf(now) ? 'unlocked' : 'upcoming';
    if (!items.has(keyOf(rule))) items.set(keyOf(rule), { rule, status, opensAt });
  }
  return [...items.values()].sort((a, b) => ITEM_STATUSES.indexOf(a.status) - ITEM_STATUSES.indexOf(b.status));
}

export const progressView = z.object({ unlocked: z.number(), total: z.number(), percent: z.number() });

export function progressOf(items: Item[]): z.infer<typeof progressView> {
  const [unlocked, total] = [items.filter(({ status }) => status === 'unlocked').length, items.length];
  return { unlocked, total, percent: total === 0 ? 0 : Math.round((unlocked / total) * 100) };
}

export const upcomingOf = (items: Item[]) =>
  items.filter(({ status }) => status === 'upcoming').sort((a, b) => Number(a.opensAt) - Number(b.opensAt));

export const itemView = z.object({
  rule_id: z.number(),
  resource_type: z.string(),
  resource_id: z.string(),
  title: z.string().nullable().describe('Null unless it is a published post or a term'),
  url: z.string().nullable(),
  status: z.enum(ITEM_STATUSES),
  unlock_at: timestamp.nullable().describe('Null unless it is dripped'),
  days_left: z.number().nullable(),
  sort_order: z.number(),
});
export type ItemView = z.infer<typeof itemView>;

function publishedLabel(labels: Map<string, Label>, resource: Resource): Label | undefined {
  const label = labels.get(keyOf(resource));
  return label?.isPublished ? label : undefined;
}

export async function presentItems(context: Context, directory: Directory, items: Item[]): Promise<ItemView[]> {
  const labels = await directory.labelsOf(
    context,
    items.map(({ rule }) => rule),
  );
  return items.map(({ rule, status, opensAt = NEVER }) => {
    const { id: rule_id, resource_type, resource_id, sort_order } = rule;
    const { title = null, url = null } = publishedLabel(labels, rule) ?? {};
    return {
      ...{ rule_id, resource_type, resource_id, title, url, status, sort_order },
      unlock_at: opensAt === NEVER ? null : isoOf(opensAt),
      days_left: status === 'upcoming' ? daysLeft(context.now, opensAt) : null,
    };
  });
}
