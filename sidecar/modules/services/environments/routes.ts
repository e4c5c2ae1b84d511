import { z } from 'zod';
import { httpUrl, text } from '../../../../shared/schemas.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { Route } from '../../../platform/http/route.ts';
import { note } from '../../entitlements/index.ts';
import { changeRoute, equals, listRoute, type Shelf, showRoute } from '../record-routes.ts';
import { updateEnvironment } from './follow.ts';
import { ENVIRONMENT_STATUSES, type Environment, selectEnvironments } from './tables.ts';
import {
  environmentStatus,
  environmentView,
  presentEnvironment,
  presentToSeller,
  sellersEnvironmentView,
} from './view.ts';

export const sellersEnvironments: Shelf<Environment> = {
  path: '/v1/environments',
  noun: 'environment',
  select: selectEnvironments,
  view: sellersEnvironmentView,
  present: presentToSeller,
};

export const myEnvironments: Shelf<Environment> = {
  path: '/v1/me/environments',
  noun: 'environment',
  scope: 'licenses',
  select: (db) => selectEnvironments(db).where('removed_at', 'is', null),
  view: environmentView,
  present: presentEnvironment,
};

const details = z.strictObject({
  url: httpUrl.optional().describe('Giving it marks the environment as set up'),
  admin_url: httpUrl.nullable().optional(),
  platform: text(100).optional().describe('Like Moodle 4.5'),
  server: text(4000).optional().describe("The server's configuration, for admins only"),
  notes: text(4000).optional().describe('For admins only'),
});

export const environmentRoutes: Route[] = [
  ...[sellersEnvironments, myEnvironments].flatMap((shelf) => [
    listRoute(shelf, { status: z.enum(ENVIRONMENT_STATUSES).optional() }, (rows, { status }) =>
      rows.where(equals('announced_status', status)),
    ),
    showRoute(shelf),
  ]),
  changeRoute(sellersEnvironments, {
    summary: "Fill in an environment's details",
    body: details,
    async act(change, { row, holder: { entitlement } }, body) {
      const isSetUp = body.url !== undefined && !row.configured_at && !row.removed_at;
      await note(change, entitlement, 'environment.edited', {
        details: { environment_id: row.id, fields: Object.keys(body) },
      });
      await updateEnvironment(change, entitlement, row, { ...body, ...(isSetUp && { configured_at: change.now }) });
    },
  }),
  changeRoute(sellersEnvironments, {
    verb: 'decommission',
    summary: 'Record that a flagged environment has been taken down',
    body: z.strictObject({}),
    async act(change, { row, holder }) {
      const status = environmentStatus(row, holder);
      if (status === 'removed') return;
      if (status !== 'decommissioning')
        throw new Refusal(
          409,
          'environment_in_use',
          `It is ${status}. Cancel or reclassify ${holder.entitlement.code} first.`,
        );
      // With nothing left running, the admin is not asked to take it down.
      await updateEnvironment(change, holder.entitlement, row, { removed_at: change.now, configured_at: null });
    },
  }),
];
