import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import { recordId } from '../../../../shared/schemas.ts';
import { fileRoute } from '../../../platform/http/route.ts';
import { licensesAsCsv } from './write-licenses.ts';

export const exportRoute = fileRoute({
  path: '/v1/exports/licenses',
  summary: 'Download licences and their sites as CSV',
  access: 'licenses:read',
  query: z.strictObject({ product_id: recordId.optional() }),
  mediaType: 'text/csv',
  handle: async ({ db, now, site }, { query }) => ({
    fileName: `licenses-${localDate(now, (await site()).timeZone)}.csv`,
    content: licensesAsCsv(db, { productId: query.product_id }),
  }),
});
