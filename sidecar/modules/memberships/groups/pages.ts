import type { Context, DataAccess } from '../../../platform/context.ts';
import type { Subscriber } from '../../../platform/work/handlers.ts';
import type { Directory } from '../directory.ts';
import { keyOf } from '../resource.ts';
import { groupOfPlan, selectGroups } from './queries.ts';

export const GROUP_CREATED = 'plan_group.created';

/** Undefined unless the page is there and published. */
export async function pageUrlOf(context: Context, directory: Directory, pageId: number | null) {
  const page = { resource_type: 'page', resource_id: String(pageId) };
  const label = pageId === null ? undefined : (await directory.labelsOf(context, [page])).get(keyOf(page));
  return label?.isPublished ? `${(await context.site()).url}/?page_id=${pageId}` : undefined;
}

/** That of the plan's group, or else the oldest group's. The plugin chooses alike. */
export async function pricingPageOf(context: Context, directory: Directory, planId: number) {
  const { db } = context;
  for (const group of [await groupOfPlan(db, planId), ...(await selectGroups(db).orderBy('id').execute())]) {
    const url = group && (await pageUrlOf(context, directory, group.page_id));
    if (url) return url;
  }
  return undefined;
}

export const pageMaker = (directory: Directory, data: DataAccess): Subscriber => ({
  events: [GROUP_CREATED],
  async deliver(event, context) {
    const id = Number(event.data.group_id);
    const group = await selectGroups(context.db).where('id', '=', id).where('page_id', 'is', null).executeTakeFirst();
    const page_id = group && (await directory.openPricingPage(context, { key: event.id, id, title: group.title }));
    if (!page_id) return;
    await data.change('system', ({ db }) =>
      db.updateTable('gh_plan_groups').set({ page_id }).where('id', '=', id).where('page_id', 'is', null).execute(),
    );
  },
});
