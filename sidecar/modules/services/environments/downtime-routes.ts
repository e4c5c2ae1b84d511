import { z } from 'zod';
import { daysAfter, localDate } from '../../../../shared/calendar.ts';
import { dataOf, idParams, recordId, text } from '../../../../shared/schemas.ts';
import { SIGNED_IN } from '../../../platform/auth/scopes.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { invalidField } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { announce, note } from '../../entitlements/index.ts';
import { type Holder, presentHeld, requireRow } from '../held.ts';
import { lockRecord, requireRecord } from '../record-routes.ts';
import { ENVIRONMENT_EVENTS } from './follow.ts';
import { myEnvironments, sellersEnvironments } from './routes.ts';
import { downtimesOf, downtimeView, measureUptime, monthsTouched, presentDowntime, uptimeView } from './uptime.ts';

const MAX_DOWNTIME_DAYS = 366;

const instant = z.iso
  .datetime({
    offset: true,
    error: (issue) => (issue.input === undefined ? undefined : 'must be like 2030-01-31T12:00:00Z'),
  })
  .regex(/^2/, 'must be in this millennium')
  .transform((value) => new Date(value));

const newDowntime = z.strictObject({
  started_at: instant,
  ended_at: instant,
  note: text(1000).default('').describe('The customer sees it'),
});

async function recordDowntime(
  change: Change,
  environment_id: number,
  holder: Holder,
  input: z.infer<typeof newDowntime>,
) {
  const { started_at, ended_at } = input;
  if (ended_at <= started_at) throw invalidField('ended_at', 'must be after started_at');
  if (ended_at > change.now) throw invalidField('ended_at', 'must not be in the future');
  if (ended_at > daysAfter(started_at, MAX_DOWNTIME_DAYS))
    throw invalidField('ended_at', `must be within ${MAX_DOWNTIME_DAYS} days of started_at`);

  const target = holder.policies.sla.uptime_target;
  const measure = (month: string) => measureUptime(change, environment_id, month, target.value);
  const metSoFar = [];
  for (const month of monthsTouched(started_at, ended_at, (await change.site()).timeZone)) {
    if ((await measure(month)).is_met) metSoFar.push(month);
  }
  const id = await insertedId(change.db.insertInto('gh_downtimes').values({ ...input, environment_id }));
  await note(change, holder.entitlement, 'environment.downtime_recorded', {
    details: { environment_id, started_at, ended_at },
  });

  for (const month of metSoFar) {
    const { is_met, uptime_percent, target_percent } = await measure(month);
    if (is_met) continue;
    await announce(change, holder.entitlement, ENVIRONMENT_EVENTS.uptimeMissed, {
      because: `Its environment's uptime in ${month} is ${uptime_percent}%.`,
      decidedBy: [target],
      details: { environment_id, month, uptime_percent, target_percent },
    });
  }
  return presentDowntime({ ...input, id, environment_id });
}

const monthQuery = z.strictObject({
  month: z
    .string()
    .regex(/^2\d{3}-(0[1-9]|1[0-2])$/, 'must be like 2030-01')
    .optional()
    .describe("In the site's time zone. Default: this one"),
});

export const downtimeRoutes: Route[] = [
  ...[sellersEnvironments, myEnvironments].map((shelf) =>
    readRoute({
      path: `${shelf.path}/{id}/uptime`,
      summary: "Measure a month of an environment's recorded downtime against its target",
      access: shelf.scope ? SIGNED_IN : 'services:read',
      params: idParams,
      query: monthQuery,
      response: dataOf(uptimeView),
      async handle(context, { params, query, user }) {
        const environment = await requireRecord(shelf, context.db, user, params.id);
        const [target] = await presentHeld(
          context,
          [environment],
          (_row, { policies }) => policies.sla.uptime_target.value,
        );
        const month = query.month ?? localDate(context.now, (await context.site()).timeZone).slice(0, 7);
        return { data: await measureUptime(context, environment.id, month, target as string) };
      },
    }),
  ),
  writeRoute({
    method: 'POST',
    path: '/v1/environments/{id}/downtime',
    summary: 'Record a time for which an environment was down',
    access: 'services:write',
    params: idParams,
    body: jsonBody(newDowntime),
    status: 201,
    response: dataOf(downtimeView),
    async handle(change, { params, body, user }) {
      const { row, holder } = await lockRecord(sellersEnvironments, change, user, params.id);
      return { data: await recordDowntime(change, row.id, holder, body) };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: '/v1/environments/{id}/downtime/{downtime_id}',
    summary: 'Take back a downtime that was recorded by mistake',
    access: 'services:write',
    params: idParams.extend({ downtime_id: recordId }),
    response: dataOf(downtimeView),
    async handle(change, { params: { id, downtime_id }, user }) {
      const { holder } = await lockRecord(sellersEnvironments, change, user, id);
      const downtime = await requireRow(
        downtimesOf(change.db, id).where('id', '=', downtime_id),
        `Downtime ${downtime_id}`,
      );
      await change.db.deleteFrom('gh_downtimes').where('id', '=', downtime_id).execute();
      const { started_at, ended_at } = downtime;
      await note(change, holder.entitlement, 'environment.downtime_deleted', {
        details: { environment_id: id, started_at, ended_at },
      });
      return { data: presentDowntime(downtime) };
    },
  }),
];
