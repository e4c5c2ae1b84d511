import { z } from 'zod';
import { dataOf } from '../../../shared/schemas.ts';
import { pingDatabase } from '../database/connect.ts';
import type { Db } from '../database/tables.ts';
import { withDeadline } from '../deadline.ts';
import { Refusal } from '../errors.ts';
import { plainRoute, type Route } from './route.ts';

const READY_LIMIT_MS = 2000;

export function healthRoutes(db: Db): Route[] {
  const probe = { method: 'GET', access: 'public', response: dataOf(z.object({ status: z.literal('ok') })) } as const;
  const ok = { data: { status: 'ok' } } as const;
  return [
    plainRoute({ ...probe, path: '/healthz', summary: 'The process is alive', handle: async () => ok }),
    plainRoute({
      ...probe,
      path: '/readyz',
      summary: 'The database answers, so requests can be served',
      async handle() {
        await withDeadline(pingDatabase(db), READY_LIMIT_MS).catch(() => {
          throw new Refusal(503, 'unavailable', 'The database is not answering.');
        });
        return ok;
      },
    }),
  ];
}
