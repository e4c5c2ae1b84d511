import { z } from 'zod';
import { parseInstant } from '../../shared/calendar.ts';
import { dataOf, timestamp } from '../../shared/schemas.ts';
import { type Clock, systemClock } from './clock.ts';
import type { Db } from './database/tables.ts';
import { invalidField } from './errors.ts';
import { jsonBody } from './http/body.ts';
import { plainRoute, type Route } from './http/route.ts';
import { readSetting, writeSetting } from './settings.ts';

// The plugin reads this setting too.
const SETTING = 'test_clock';

// A caller who sends back the time it just read from the running clock is not going backwards.
const RUNNING_CLOCK_SLACK_MS = 60_000;

/** Follows real time until it is first set, then stands still between settings. It survives a restart. */
export class TestClock implements Clock {
  readonly #db: Db;
  #setTo: Date | undefined;

  private constructor(db: Db, stored: string | undefined) {
    this.#db = db;
    this.#setTo = stored ? new Date(stored) : undefined;
  }

  static async load(db: Db): Promise<TestClock> {
    return new TestClock(db, await readSetting(db, SETTING));
  }

  now(): Date {
    return this.#setTo ?? systemClock.now();
  }

  async advanceTo(instant: Date): Promise<void> {
    const current = this.now();
    if (current.getTime() - instant.getTime() > (this.#setTo ? 0 : RUNNING_CLOCK_SLACK_MS)) {
      throw invalidField('now', `must not be before ${current.toISOString()}: the test clock only moves forward`);
    }
    this.#setTo = instant > current ? instant : current;
    await writeSetting(this.#db, SETTING, this.#setTo.toISOString());
  }
}

export function testClockRoutes(clock: TestClock, runDue: () => Promise<void>): Route[] {
  const response = dataOf(z.object({ now: timestamp }));
  const reading = () => ({ data: { now: clock.now().toISOString() } });
  return [
    plainRoute({
      method: 'GET',
      path: '/v1/test-clock',
      summary: 'Read the test clock',
      access: 'operations:read',
      response,
      handle: async () => reading(),
    }),
    plainRoute({
      method: 'POST',
      path: '/v1/test-clock',
      summary: 'Move the test clock forward and run all due work',
      access: 'operations:write',
      body: jsonBody(z.strictObject({ now: z.string() })),
      response,
      async handle({ body }) {
        const instant = parseInstant(body.now, 'UTC');
        if (!instant) throw invalidField('now', 'must be a date and time like 2030-01-31T12:00:00Z');
        await clock.advanceTo(instant);
        await runDue();
        return reading();
      },
    }),
  ];
}
