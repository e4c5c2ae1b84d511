import type { Change } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { selectPlans } from '../plans/queries.ts';
import { createPlan, freeSlug } from '../plans/save-plan.ts';
import type { Plan } from '../tables.ts';

export type Target = Pick<Plan, 'id' | 'slug'>;

/** How a row names its level. Either part may be empty. */
export interface Level {
  name: string;
  id: string;
}

const [SKIP, NEW] = [':skip', ':new'];

const plain = (name: string) => name.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();

const unknownLevel = (problem: string, level: string) =>
  new Refusal(422, 'unknown_level', `${problem}. Say which it is: --map ${JSON.stringify(`${level}=SLUG`)}`);

/** Gives a function that finds a level's plan, or nothing if it is to be left out. A real run makes the new plans. */
export async function planMatcher(change: Change, map: Record<string, string>, isDryRun: boolean) {
  const { db } = change;
  const plans = await selectPlans(db).execute();
  const bySlug = new Map(plans.map((plan) => [plain(plan.slug), plan]));
  const byTitle = new Map<string, Plan[]>();
  for (const plan of plans) byTitle.set(plain(plan.title), [...(byTitle.get(plain(plan.title)) ?? []), plan]);

  async function newPlan(title: string): Promise<Target> {
    if (title.length > 255) throw invalidField('map', 'cannot make a plan with a title over 255 characters');
    const slug = await freeSlug(db, title);
    return { slug, id: isDryRun ? 0 : await createPlan(change, { title, slug }) };
  }

  const mapped = new Map<string, Target | undefined>();
  for (const [level, wish] of Object.entries(map)) {
    // A repeat finds the plan that the first run made.
    const target = wish === NEW ? (byTitle.get(plain(level))?.[0] ?? (await newPlan(level))) : bySlug.get(plain(wish));
    if (!target && wish !== SKIP)
      throw invalidField('map', `has ${JSON.stringify(wish)}, which is not a plan's slug, ${NEW} or ${SKIP}`);
    mapped.set(plain(level), target);
  }

  return ({ name, id }: Level): Target | undefined => {
    const key = plain(name);
    const chosen = [id, key].find((candidate) => mapped.has(candidate));
    if (chosen !== undefined) return mapped.get(chosen);
    const titled = byTitle.get(key) ?? [];
    const plan = bySlug.get(key) ?? (titled.length > 0 ? titled[0] : bySlug.get(key.replaceAll(' ', '-')));
    const shown = JSON.stringify((name || id).slice(0, 100));
    if (!plan) throw unknownLevel(`No plan here is called ${shown}`, (name || id).slice(0, 100));
    if (titled.length > 1 && !bySlug.has(key)) throw unknownLevel(`Several plans are called ${shown}`, name);
    return plan;
  };
}

export type PlanMatcher = Awaited<ReturnType<typeof planMatcher>>;
