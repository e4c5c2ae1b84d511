import { z } from 'zod';
import { text } from '../../../../shared/schemas.ts';
import type { Route } from '../../../platform/http/route.ts';
import { note } from '../../entitlements/index.ts';
import { changeRoute, equals, listRoute, type Shelf, showRoute } from '../record-routes.ts';
import { type Service, STAGES, selectServices } from './tables.ts';
import { presentService, serviceView } from './view.ts';

const mine: Shelf<Service> = {
  path: '/v1/me/services',
  noun: 'service',
  scope: 'contracts',
  select: selectServices,
  view: serviceView,
  present: presentService,
};

const sellers: Shelf<Service> = {
  path: '/v1/services',
  noun: 'service',
  select: selectServices,
  view: serviceView.extend({ notes: z.string() }),
  present: (service, holder) => ({ ...presentService(service, holder), notes: service.notes }),
};

const stage = z.enum(STAGES).optional();

export const serviceRoutes: Route[] = [
  ...[sellers, mine].flatMap((shelf) => [
    listRoute(shelf, { stage }, (rows, query) => rows.where(equals('stage', query.stage))),
    showRoute(shelf),
  ]),
  changeRoute(sellers, {
    summary: 'Describe a service, or say how far it has come',
    body: z.strictObject({
      stage,
      description: text(20_000).optional(),
      manager: text(255).optional().describe("The customer's contact"),
      notes: text(4000).optional().describe('For admins only'),
    }),
    async act(change, { row, holder }, body) {
      const fields = Object.keys(body);
      if (fields.length === 0) return;
      await change.db.updateTable('gh_services').set(body).where('id', '=', row.id).execute();
      await note(change, holder.entitlement, 'service.edited', {
        details: { service_id: row.id, fields, stage: body.stage },
      });
    },
  }),
];
