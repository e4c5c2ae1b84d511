import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { under } from './measure.js';
import { loadMembers, loadPosts, MARKER, PAGE_SIZE, PLANS, rulesOf, TOP_MEMBER } from './members.js';
import { startStore } from './stores.js';

const [FEW, MANY] = [100, 100_000];
const [WARM_UP_TURNS, PAGE_TURNS, EDIT_TURNS] = [10, 200, 40];

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

async function startMemberSite(processes, mariadb, { dir, wordpressSource }, members) {
  console.log(`Setting up ${members} members…`);
  const options = { dir: join(dir, String(members)), count: members === FEW ? 10 : 20, wordpressSource };
  const { site, sidecar, apiKey, connection } = await startStore(processes, mariadb, options);
  async function call(method, path, body) {
    const headers = { Authorization: `Bearer ${apiKey}`, 'Content-Type': 'application/json' };
    const response = await fetch(sidecar.url + path, { method, headers, body: JSON.stringify(body) });
    const answer = await response.json();
    if (!response.ok) throw new Error(`${path} was refused: ${answer.error.message}`);
    return answer.data;
  }
  await copyFile(here('page-meter.php'), join(site.wordpressDir, 'wp-content', 'mu-plugins', 'page-meter.php'));
  await loadPosts(connection);
  const plans = [];
  for (let level = 0; level < PLANS; level++) {
    const plan = { title: `Plan ${level}`, level, includes_plan_ids: plans.slice(-1), rules: rulesOf(level) };
    plans.push((await call('POST', '/v1/plans', plan)).id);
  }
  await loadMembers(connection, call, members, plans[0]);

  let edits = 0;
  return { site, editRules: () => call('PUT', `/v1/plans/${plans[0]}`, { rules: rulesOf(0, 20 + (++edits % 2)) }) };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Two tasks in turn. `ratio` compares them within each turn, so that changes in the machine's speed cancel out. */
async function medianTimes(tasks, turns) {
  const times = Object.fromEntries(Object.keys(tasks).map((name) => [name, []]));
  for (let turn = -WARM_UP_TURNS; turn < turns; turn++) {
    for (const [name, run] of turn % 2 ? Object.entries(tasks).reverse() : Object.entries(tasks)) {
      const start = performance.now();
      await run();
      if (turn >= 0) times[name].push(performance.now() - start);
    }
  }
  const [first, second] = Object.values(times);
  const ratio = median(second.map((time, turn) => time / first[turn]));
  return { ratio, ...Object.fromEntries(Object.entries(times).map(([name, all]) => [name, median(all)])) };
}

async function measurePage({ url }, reader, headers) {
  const costs = {};
  const view = (state, bodies, more) => async () => {
    const page = await (await fetch(`${url}/`, { headers: { ...headers, ...more } })).text();
    const [shown, notices] = [MARKER, 'gatehouse-notice--'].map((text) => page.split(text).length - 1);
    if (shown !== bodies || shown + notices !== PAGE_SIZE) throw new Error(`A ${reader} got a wrong page: ${page}`);
    costs[state] = /<!--queries (?<queries>\d+), calls (?<calls>\d+)/.exec(page).groups;
  };
  const views = {
    off: view('off', PAGE_SIZE, { 'X-Plugin-Off': 'yes' }),
    on: view('on', reader === 'member' ? PAGE_SIZE : 0),
  };
  console.log(`Viewing as a ${reader}…`);
  const { on, off, ratio } = await medianTimes(views, PAGE_TURNS);
  const atMost = (what, value, goal) => [`${reader}: ${what}`, String(value), `at most ${goal}`, value <= goal];
  return {
    rates: { [`pages for a ${reader}, plugin off`]: 1000 / off, [`pages for a ${reader}, plugin on`]: 1000 / on },
    goals: [
      atMost('extra queries', costs.on.queries - costs.off.queries, 3),
      atMost('HTTP calls', Number(costs.on.calls), 0),
      under(`${reader}: time, ${on.toFixed(1)} ms on ÷ ${off.toFixed(1)} ms off`, ratio, 1.1),
    ],
  };
}

export async function benchProtection(processes, mariadb, options) {
  const small = await startMemberSite(processes, mariadb, options, FEW);
  const large = await startMemberSite(processes, mariadb, options, MANY);
  const Cookie = await large.site.runScript(here('sign-in.php'), { id: TOP_MEMBER });
  const guest = await measurePage(large.site, 'guest', {});
  const member = await measurePage(large.site, 'member', { Cookie });
  console.log('Editing rules…');
  const { few, many, ratio } = await medianTimes({ few: small.editRules, many: large.editRules }, EDIT_TURNS);
  return {
    rates: {
      ...guest.rates,
      ...member.rates,
      'edits of 1,000 rules, with 100 members': 1000 / few,
      'edits of 1,000 rules, with 100,000 members': 1000 / many,
    },
    goals: [...guest.goals, ...member.goals, under('time of an edit, 100,000 members ÷ 100', ratio, 1.25)],
  };
}
