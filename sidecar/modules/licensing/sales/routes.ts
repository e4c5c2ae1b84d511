import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { dataOf, idParams, wholeNumber } from '../../../../shared/schemas.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { requireProduct } from '../../catalog/index.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import { licenseView, presentLicense } from '../licenses/view.ts';
import { moveLicense, renewLicense } from './admin-steps.ts';
import { readUpgradePaths, saveUpgradePaths, upgradePaths } from './upgrade-paths.ts';

const validity = z
  .strictObject({ unit: z.enum(PERIOD_UNITS), value: wholeNumber(1, 1000).default(1) })
  .optional()
  .describe("Default: the variation's");

const licenseAction = {
  method: 'POST',
  access: 'licenses:write',
  params: idParams,
  response: dataOf(licenseView),
} as const;

const pathsResource = { path: '/v1/products/{id}/upgrade-paths', params: idParams, response: dataOf(upgradePaths) };

export const saleRoutes = (provisioners: Provisioner[]): Route[] => [
  writeRoute({
    ...licenseAction,
    path: '/v1/licenses/{id}/renew',
    summary: 'Renew a licence without a payment',
    body: jsonBody(z.strictObject({ validity })),
    handle: async (change, { params, body }) => ({
      data: presentLicense(change.now, await renewLicense(change, provisioners, params.id, body.validity)),
    }),
  }),
  writeRoute({
    ...licenseAction,
    path: '/v1/licenses/{id}/upgrade',
    summary: 'Move a licence to another variation without a payment',
    body: jsonBody(z.strictObject({ variation_id: wholeNumber(0) })),
    handle: async (change, { params, body }) => ({
      data: presentLicense(change.now, await moveLicense(change, provisioners, params.id, body.variation_id)),
    }),
  }),
  readRoute({
    ...pathsResource,
    summary: 'Show the upgrades that buyers of a product may make',
    access: 'products:read',
    handle: async ({ db }, { params }) => ({
      data: { paths: await readUpgradePaths(db, (await requireProduct(db, params.id)).id) },
    }),
  }),
  writeRoute({
    ...pathsResource,
    method: 'PUT',
    summary: 'Replace the upgrades that buyers of a product may make',
    access: 'products:write',
    body: jsonBody(upgradePaths),
    async handle(change, { params, body }) {
      await saveUpgradePaths(change, params.id, body.paths);
      return { data: { paths: await readUpgradePaths(change.db, params.id) } };
    },
  }),
];
