import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import type { CallPlugin } from '../plugin-client.ts';

/** Few enough for a slow WordPress to answer in time. */
const RECORDS_PER_REQUEST = 20;

export const reportRequest = z.object({ store: z.string(), type: z.string(), ids: z.array(z.number()) });
type ReportRequest = z.infer<typeof reportRequest>;

/** A record that the store no longer has comes without a payload. */
const answer = z.array(z.object({ id: z.number(), payload: z.unknown().optional(), error: z.string().optional() }));

export const kindOf = ({ store, type }: Omit<ReportRequest, 'ids'>) => `${store}.${type}`;

export const inRequests = <Item>(items: Item[]): Item[][] =>
  Array.from({ length: Math.ceil(items.length / RECORDS_PER_REQUEST) }, (_, index) =>
    items.slice(index * RECORDS_PER_REQUEST, (index + 1) * RECORDS_PER_REQUEST),
  );

/** Has the plugin describe the records as its hooks would. */
export const fetchReports = async (context: Context, callPlugin: CallPlugin, request: ReportRequest) =>
  answer.parse(await callPlugin(context, 'reports', request));
