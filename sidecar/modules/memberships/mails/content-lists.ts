import { holdingsOfUser } from '../drip/holdings.ts';
import { type ItemView, presentItems, timelineOf, upcomingOf } from '../drip/timeline.ts';
import type { Writing } from './to-member.ts';

const MAX_LISTED = 20;

/** Nothing, not even the heading, when no item has a title. */
export function listOf(
  heading: string,
  items: ItemView[],
  total: number,
  more: (item: ItemView) => string | null,
): string {
  const lines = items
    .filter(({ title }) => title !== null)
    .slice(0, MAX_LISTED)
    .map((item) => `- ${item.title}: ${more(item)}`);
  const rest = total > MAX_LISTED ? [`- and ${total - lines.length} more`] : [];
  return lines.length > 0 ? [heading, ...lines, ...rest].join('\n') : '';
}

export async function contentLists({ context, directory, grant, date }: Writing) {
  const holdings = await holdingsOfUser(context, grant.user_id);
  const items = await timelineOf(context, holdings, grant);
  const [open, upcoming] = [items.filter(({ status }) => status === 'unlocked'), upcomingOf(items)];
  const first = (some: typeof items) => presentItems(context, directory, some.slice(0, MAX_LISTED));
  return {
    resources_list: listOf('It gives you:', await first(open), open.length, ({ url }) => url),
    drip_schedule: listOf('Still to come:', await first(upcoming), upcoming.length, ({ unlock_at }) => date(unlock_at)),
  };
}
