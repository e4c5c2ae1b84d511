import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEMO_FILES, type LocalSite } from '../local/local-site.ts';
import type { senderTo } from './sample-data.ts';

type Send = ReturnType<typeof senderTo>;

const PAGE_LOOKS = 50;

/** Each includes the one before. A post's number is the days after which it opens. */
const PLANS = [
  {
    title: 'Club Reader',
    posts: { 'Welcome to the club': 0 },
    prices: [{ amount: 900, interval: 'month' }],
    box: { headline: 'For keeping up', benefits: ['Every members’ article', 'Cancel at any time'] },
  },
  {
    title: 'Club Student',
    posts: { 'Club course, part one': 0, 'Club course, part two': 7 },
    prices: [
      { amount: 1900, interval: 'month', trial_days: 7 },
      { amount: 19000, interval: 'year' },
    ],
    box: {
      headline: 'For learning step by step',
      benefits: ['Everything in Club Reader', 'The course, with a new part each week'],
      highlight: true,
    },
  },
  {
    title: 'Club Patron',
    posts: { 'Behind the scenes of the club': 0 },
    prices: [{ amount: 4900, interval: 'month', discount_phase: { amount: 2900, intervals: 3 } }, { amount: 99000 }],
    box: {
      headline: 'For those who want it all',
      benefits: ['Everything in Club Student', 'A look behind the scenes'],
      button_text: 'Become a patron',
    },
  },
];

const slugOf = (title: string) => title.toLowerCase().replace(/\W+/g, '-');

/** Three plans with their prices and posts, in a group whose id it gives. Safe to repeat. */
export async function addSampleClub(send: Send, site: LocalSite): Promise<number> {
  const add = async (path: string, body: object, key: string) =>
    (await send('POST', path, body, `sample-${key}`)).data.id;
  const titles = PLANS.flatMap(({ posts }) => Object.keys(posts));
  const postIds = await site.runScript<number[]>(join(DEMO_FILES, 'scripts', 'add-posts.php'), {
    posts: titles.map((post_title) => ({
      ...{ post_title, post_name: slugOf(post_title) },
      post_content: 'You are in. Only members can read this.',
    })),
  });

  const plans: Array<{ plan_id: number }> = [];
  for (const [level, { title, posts, prices, box }] of PLANS.entries()) {
    const rules = Object.entries(posts).map(([post, days]) => ({
      ...{ resource_type: 'post', resource_id: postIds[titles.indexOf(post)] },
      ...(days > 0 && { drip_type: 'delayed', drip_delay_days: days }),
    }));
    const includes_plan_ids = plans.slice(-1).map(({ plan_id }) => plan_id);
    const plan = { title, level, includes_plan_ids, rules, duration_type: 'subscription_mirror' };
    const plan_id = await add('/v1/plans', plan, `plan-${level}`);
    for (const terms of prices) {
      const price = await add('/v1/prices', { ...terms, title, currency: 'USD' }, `club-price-${terms.amount}`);
      await add('/v1/feeds', { plan_id, price }, `feed-${terms.amount}`);
    }
    plans.push({ plan_id, ...box });
  }
  return add('/v1/plan-groups', { title: 'Join the club', plans }, 'group');
}

/** Waits a little for WordPress to make it. Undefined when the group or its page has been deleted. */
export async function samplePricingPage(send: Send, groupId: number | undefined): Promise<string | undefined> {
  for (let look = 0; look < PAGE_LOOKS; look++) {
    const group = (await send('GET', `/v1/plan-groups/${groupId}`).catch(() => undefined))?.data;
    if (group?.page_id !== null) return group?.page_url ?? undefined;
    await sleep(100);
  }
  return undefined;
}
