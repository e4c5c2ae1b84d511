import type { Change } from '../../../platform/context.ts';
import { invalidField } from '../../../platform/errors.ts';
import { type Resource, resourceColumns } from '../resource.ts';
import type { ProtectionInput, ProtectionView } from './fields.ts';
import { selectProtection, settingsIn, viewOf } from './queries.ts';
import { lockPlans, tickPlans } from './tick-plans.ts';

const nameOf = ({ resource_type, resource_id }: Resource) => ({ resource_type, resource_id });

async function saveOne(change: Change, input: ProtectionInput, place: string): Promise<ProtectionView> {
  const { db, now } = change;
  const { resource_type, resource_id, plan_ids, drip, ...edits } = input;
  // The insert takes the row's lock, so that two first saves wait for each other too.
  await db
    .insertInto('gh_protections')
    .values({ ...resourceColumns(input), locks_posts: 1, settings: '{}', updated_at: now })
    .onDuplicateKeyUpdate({ updated_at: now })
    .execute();
  const row = await selectProtection(db, input).executeTakeFirstOrThrow();
  const settings = { ...settingsIn(row), ...edits };
  if (settings.teaser_mode === 'custom' && !settings.teaser_text) {
    throw invalidField(`${place}teaser_text`, 'is required when teaser_mode is custom');
  }
  const columns = {
    locks_posts: Number(settings.inheritance_mode !== 'none'),
    settings: JSON.stringify(settings, (_name, value) => value ?? undefined),
  };
  await db.updateTable('gh_protections').set(columns).where('id', '=', row.id).execute();
  await tickPlans(change, input, place);
  await change.audit('protection.saved', `protection:${row.id}`, input);
  return viewOf(db, input);
}

/** Changes the fields that are given. `placeOf` says where an input stands in the request. */
export async function saveProtections(change: Change, inputs: ProtectionInput[], placeOf = (_index: number) => '') {
  const plans = await lockPlans(
    change.db,
    inputs,
    inputs.flatMap(({ plan_ids }) => plan_ids ?? []),
  );
  const views: ProtectionView[] = [];
  for (const [index, input] of inputs.entries()) {
    const unknown = input.plan_ids?.find((id) => !plans.has(id));
    if (unknown) throw invalidField(`${placeOf(index)}plan_ids`, `names plan ${unknown}, which does not exist`);
    views.push(await saveOne(change, input, placeOf(index)));
  }
  await change.publish('protection.saved', { resources: inputs.map(nameOf) });
  return views;
}

/** Takes the resources out of every plan too, since a plan's rule alone would keep them locked. Gives what was there. */
export async function deleteProtections(change: Change, resources: Resource[]): Promise<ProtectionView[]> {
  const { db } = change;
  await lockPlans(db, resources);
  const removed: ProtectionView[] = [];
  for (const resource of resources) {
    const view = await viewOf(db, resource);
    if (view.id === null && view.plan_ids.length === 0) continue;
    if (view.id !== null) await db.deleteFrom('gh_protections').where('id', '=', view.id).execute();
    await tickPlans(change, { ...resource, plan_ids: [] });
    await change.audit('protection.deleted', `protection:${view.id ?? 0}`, { ...resource, plan_ids: view.plan_ids });
    removed.push(view);
  }
  if (removed.length > 0) await change.publish('protection.deleted', { resources: removed.map(nameOf) });
  return removed;
}
