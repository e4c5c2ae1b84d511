import type { Context } from '../../../platform/context.ts';
import { invalidField } from '../../../platform/errors.ts';
import type { Directory } from '../directory.ts';
import { type GrantStatus, hasStatus, selectGrants } from '../grants/queries.ts';
import { presentGrants } from '../grants/view.ts';
import { findPlan, selectPlans } from '../plans/queries.ts';
import type { Grant } from '../tables.ts';

const PAGE = 500;

export interface MemberFilter {
  /** Its slug, or else its id. */
  plan?: string;
  status?: GrantStatus;
}

async function planIdOf({ db }: Context, name: string): Promise<number> {
  const named = await selectPlans(db).where('slug', '=', name.toLowerCase()).executeTakeFirst();
  const plan = named ?? (/^\d{1,15}$/.test(name) ? await findPlan(db, Number(name)) : undefined);
  if (!plan) throw invalidField('plan', 'is not the slug or id of a plan');
  return plan.id;
}

/** The grants of deleted users are left out. */
async function presentMembers(context: Context, directory: Directory, grants: Grant[]) {
  const userIds = grants.map(({ user_id }) => user_id);
  const users = new Map((await directory.findProfiles(context.db, 'id', userIds)).map((user) => [user.id, user]));
  return (await presentGrants(context, directory, grants)).flatMap((grant) => {
    const { user_id, plan, status, starts_at, expires_at, access_until, trial_ends_at, renews, source_type } = grant;
    const user = users.get(user_id);
    if (!user) return [];
    return {
      ...{ user_id, email: user.email, username: user.login, first_name: user.firstName, last_name: user.lastName },
      ...{ plan: plan.slug, plan_title: plan.title, status, starts_at, expires_at, access_until },
      ...{ trial_ends_at, renews, source_type },
    };
  });
}

export type ExportedMember = Awaited<ReturnType<typeof presentMembers>>[number];

/** One for each grant, in pages, of which there is at least one. */
export async function* exportMembers(context: Context, directory: Directory, { plan, status }: MemberFilter) {
  let query = selectGrants(context.db).orderBy('id').limit(PAGE);
  if (plan !== undefined) query = query.where('plan_id', '=', await planIdOf(context, plan));
  if (status) query = query.where(hasStatus(context.now, status));
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page: Grant[] = await query.where('id', '>', after).execute();
    yield await presentMembers(context, directory, page);
    after = page[PAGE - 1]?.id;
  }
}
