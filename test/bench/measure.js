import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

const [ROUNDS, SECONDS, WARM_UP_SECONDS] = [5, 3, 2];

export const atLeast = (what, value, goal) => [what, value.toFixed(2), `at least ${goal}`, value >= goal];
export const under = (what, value, goal) => [what, value.toFixed(goal < 10 ? 2 : 0), `under ${goal}`, value < goal];

/** The loads take turns, so that a change in the machine's speed falls on all alike. */
export async function medianRates(loads, afterEach = () => {}) {
  const rates = Object.fromEntries(Object.keys(loads).map((name) => [name, []]));
  for (let round = 0; round <= ROUNDS; round++) {
    console.log(round === 0 ? 'Warming up…' : `Round ${round} of ${ROUNDS}…`);
    for (const [name, run] of Object.entries(loads)) {
      const rate = await run(round === 0 ? WARM_UP_SECONDS : SECONDS);
      if (round > 0) rates[name].push(rate);
      await afterEach(name);
    }
  }
  return Object.fromEntries(Object.entries(rates).map(([name, all]) => [name, all.sort((a, b) => a - b)[ROUNDS >> 1]]));
}

/** The peak where the system keeps it, and otherwise the present size. */
export async function residentMegabytes(pid) {
  const status = await readFile(`/proc/${pid}/status`, 'utf8').catch(() => '');
  const kilobytes =
    /VmHWM:\s+(\d+)/.exec(status)?.[1] ?? (await promisify(execFile)('ps', ['-o', 'rss=', '-p', pid])).stdout;
  return Number(kilobytes) / 1024;
}
