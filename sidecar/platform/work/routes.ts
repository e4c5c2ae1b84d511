import type { Selectable } from 'kysely';
import { z } from 'zod';
import { dataOf, idParams, timestamp } from '../../../shared/schemas.ts';
import type { Context } from '../context.ts';
import type { WorkTable } from '../database/tables.ts';
import { notFound, Refusal } from '../errors.ts';
import { newestFirst, pageOf, pageQuery } from '../http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../http/route.ts';
import { QUEUE_NAMES, QUEUES, type QueueName } from './queue.ts';

const workState = z.enum(['pending', 'done', 'parked']);

const workSummary = z.object({
  id: z.number(),
  kind: z.string(),
  state: workState,
  attempts: z.number(),
  last_error: z.string().nullable(),
  due_at: timestamp,
  created_at: timestamp,
  finished_at: timestamp.nullable(),
});
const SUMMARY_COLUMNS = workSummary.keyof().options;

function summarize(row: Pick<Selectable<WorkTable>, (typeof SUMMARY_COLUMNS)[number]>): z.infer<typeof workSummary> {
  const { id, kind, state, attempts, last_error } = row;
  const finished_at = row.finished_at?.toISOString() ?? null;
  const [due_at, created_at] = [row.due_at.toISOString(), row.created_at.toISOString()];
  return { id, kind, state, attempts, last_error, due_at, created_at, finished_at };
}

async function requireItem({ db }: Context, queue: QueueName, id: number) {
  const row = await db.selectFrom(QUEUES[queue].table).selectAll().where('id', '=', id).executeTakeFirst();
  if (!row) throw notFound(`Item ${id} of the ${queue}`);
  return row;
}

function routesOf(queue: QueueName): Route[] {
  const { table } = QUEUES[queue];
  return [
    readRoute({
      path: `/v1/${queue}`,
      summary: `List the ${queue}`,
      access: 'operations:read',
      query: pageQuery.extend({ state: workState.optional(), kind: z.string().max(100).optional() }),
      response: pageOf(workSummary),
      handle({ db }, { query }) {
        let items = db.selectFrom(table).select(SUMMARY_COLUMNS);
        if (query.state) items = items.where('state', '=', query.state);
        if (query.kind) items = items.where('kind', '=', query.kind);
        return newestFirst(items, query, (rows) => rows.map(summarize));
      },
    }),
    readRoute({
      path: `/v1/${queue}/{id}`,
      summary: 'Show an item with its payload, which can hold personal data and licence keys',
      access: 'operations:write',
      params: idParams,
      response: dataOf(workSummary.extend({ payload: z.unknown() })),
      async handle(context, { params }) {
        const row = await requireItem(context, queue, params.id);
        return { data: { ...summarize(row), payload: JSON.parse(row.payload) } };
      },
    }),
    writeRoute({
      method: 'POST',
      path: `/v1/${queue}/{id}/retry`,
      summary: 'Make a parked or waiting item due now',
      access: 'operations:write',
      params: idParams,
      response: dataOf(workSummary),
      async handle(change, { params }) {
        await change.db
          .updateTable(table)
          .set({ state: 'pending', due_at: change.now })
          .where('id', '=', params.id)
          .where('state', '!=', 'done')
          .execute();
        const row = await requireItem(change, queue, params.id);
        if (row.state === 'done') throw new Refusal(409, 'already_done', `Item ${row.id} is already done.`);
        await change.audit('work.retried', `${queue}:${row.id}`);
        return { data: summarize(row) };
      },
    }),
  ];
}

/** Only deliveries are safe to apply twice. A job or an event that is done would act again. */
const replayRoute = writeRoute({
  method: 'POST',
  path: '/v1/inbox/{id}/replay',
  summary: 'Apply a delivery again, even one that is done',
  access: 'operations:write',
  params: idParams,
  response: dataOf(workSummary),
  async handle(change, { params }) {
    await change.db
      .updateTable(QUEUES.inbox.table)
      .set({ state: 'pending', due_at: change.now, finished_at: null })
      .where('id', '=', params.id)
      .execute();
    const row = await requireItem(change, 'inbox', params.id);
    await change.audit('work.replayed', `inbox:${row.id}`);
    return { data: summarize(row) };
  },
});

export const workRoutes: Route[] = [...QUEUE_NAMES.flatMap(routesOf), replayRoute];
