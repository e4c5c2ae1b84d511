import { z } from 'zod';
import { recordId, requiredText, text } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId, insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound } from '../../../platform/errors.ts';
import type { Directory } from '../directory.ts';
import { holdPlan } from '../plans/queries.ts';
import { GROUP_CREATED, pageUrlOf } from './pages.ts';
import { groupOfPlan, selectGroups } from './queries.ts';

const MAX_PLANS = 50;
const MAX_BENEFITS = 50;

export const placeFields = z.strictObject({
  plan_id: recordId,
  headline: text(255).default('').describe("A line under the plan's title"),
  benefits: z.array(requiredText(255)).max(MAX_BENEFITS).default([]),
  highlight: z.boolean().default(false).describe('Whether its box is marked as recommended'),
  button_text: text(100).default('').describe("Empty for the plugin's own words"),
});

export const groupChanges = z
  .strictObject({
    title: requiredText(255),
    upgrade_path: z.boolean().describe('Whether a member holds one of its plans, and can change to another'),
    plans: z
      .array(z.preprocess((place) => (typeof place === 'number' ? { plan_id: place } : place), placeFields))
      .max(MAX_PLANS)
      .describe('From the lowest up, each as an id or with its box. Replaces all of them'),
    page_id: recordId.describe('A page of your own, in place of the generated one'),
  })
  .partial();
type GroupChanges = z.infer<typeof groupChanges>;

export const newGroup = groupChanges.required({ title: true });

export async function lockGroup(db: Db, id: number) {
  const group = await selectGroups(db).where('id', '=', id).forUpdate().executeTakeFirst();
  if (!group) throw notFound(`Plan group ${id}`);
  return group;
}

async function placePlans({ db }: Change, group_id: number, plans: NonNullable<GroupChanges['plans']>): Promise<void> {
  await db.deleteFrom('gh_group_plans').where('group_id', '=', group_id).execute();
  for (const [position, { plan_id, ...box }] of plans.entries()) {
    const field = `plans.${position}.plan_id`;
    if (!(await holdPlan(db, plan_id))) throw invalidField(field, 'is not a known plan');
    const row = { plan_id, group_id, position, box: JSON.stringify(box) };
    if (await insertUnlessDuplicate(db.insertInto('gh_group_plans').values(row))) continue;
    const other = (await groupOfPlan(db, plan_id))?.id;
    throw invalidField(field, other === group_id ? 'is given twice' : `is already in group ${other}`);
  }
}

export async function updateGroup(change: Change, directory: Directory, id: number, given: GroupChanges) {
  const { db } = change;
  const { plans, ...fields } = given;
  const { title, upgrade_path, page_id } = { ...(await lockGroup(db, id)), ...fields };
  if (given.page_id && !(await pageUrlOf(change, directory, given.page_id)))
    throw invalidField('page_id', 'is not a published page');
  const columns = { title, upgrade_path: Number(upgrade_path), page_id };
  await db.updateTable('gh_plan_groups').set(columns).where('id', '=', id).execute();
  if (plans) await placePlans(change, id, plans);
  await change.audit('plan_group.saved', `plan_group:${id}`, {
    ...fields,
    plan_ids: plans?.map(({ plan_id }) => plan_id),
  });
}

export async function createGroup(change: Change, directory: Directory, given: z.infer<typeof newGroup>) {
  const { db, now } = change;
  const row = { title: given.title, upgrade_path: 1, refresh_at: now, created_at: now };
  const id = await insertedId(db.insertInto('gh_plan_groups').values(row));
  await updateGroup(change, directory, id, given);
  await change.publish(GROUP_CREATED, { group_id: id });
  return id;
}

export async function deleteGroup({ db, audit }: Change, id: number): Promise<void> {
  await db.deleteFrom('gh_group_plans').where('group_id', '=', id).execute();
  await db.deleteFrom('gh_plan_groups').where('id', '=', id).execute();
  await audit('plan_group.deleted', `plan_group:${id}`);
}
