import { z } from 'zod';
import { dataOf, emailAddress, idParams, recordId, requiredText } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { type Provisioner, selectEntitlements } from '../../entitlements/index.ts';
import { presentActivation, selectActivations } from '../sites/activations.ts';
import { createLicense, newLicense } from './create-license.ts';
import { type NamedLicense, requireLicense, selectLicenses } from './queries.ts';
import { mailKeyAgain } from './request-mail.ts';
import { gmtTime, licenseView, presentLicense } from './view.ts';

const activationView = z.object({
  id: z.number(),
  site_url: z.string(),
  activation_hash: z.string(),
  is_local: z.number().describe('1 for a staging site, which takes no seat'),
  server_version: z.string(),
  platform_version: z.string(),
  product_version: z.string(),
  last_seen_at: gmtTime.nullable(),
  created_at: gmtTime,
});

// FluentCart's routes keep their own shape, so the tag is added here.
const taggedView = licenseView.extend({ billing_entity: z.string().nullable() });

async function presentTagged({ db, now }: Context, licenses: NamedLicense[]): Promise<z.infer<typeof taggedView>[]> {
  if (licenses.length === 0) return [];
  const ids = licenses.map(({ entitlement_id }) => entitlement_id);
  const entitlements = await selectEntitlements(db).where('id', 'in', ids).execute();
  const tags = new Map(entitlements.map(({ id, billing_entity }) => [id, billing_entity]));
  return licenses.map((license) => ({
    ...presentLicense(now, license),
    billing_entity: tags.get(license.entitlement_id) ?? null,
  }));
}

export const licenseRoutes = (provisioners: Provisioner[]): Route[] => [
  readRoute({
    path: '/v1/licenses',
    summary: 'List licences',
    access: 'licenses:read',
    query: pageQuery.extend({
      product_id: recordId.optional(),
      customer_id: recordId.optional(),
      license_key: requiredText(192).optional(),
      billing_entity: requiredText(40).optional(),
    }),
    response: pageOf(taggedView),
    handle(context, { query }) {
      const { db } = context;
      let licenses = selectLicenses(db);
      if (query.product_id) licenses = licenses.where('product_id', '=', query.product_id);
      if (query.customer_id) licenses = licenses.where('customer_id', '=', query.customer_id);
      if (query.license_key) licenses = licenses.where('license_key', '=', query.license_key);
      if (query.billing_entity) {
        const tagged = selectEntitlements(db)
          .clearSelect()
          .select('id')
          .where('billing_entity', '=', query.billing_entity);
        licenses = licenses.where('entitlement_id', 'in', tagged);
      }
      return newestFirst(licenses, query, (rows) => presentTagged(context, rows));
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/licenses',
    summary: 'Issue a licence without an order',
    access: 'licenses:write',
    body: jsonBody(newLicense),
    status: 201,
    response: dataOf(licenseView),
    handle: async (change, { body }) => ({
      data: presentLicense(change.now, await createLicense(change, provisioners, body)),
    }),
  }),
  readRoute({
    path: '/v1/licenses/{id}',
    summary: 'Show a licence',
    access: 'licenses:read',
    params: idParams,
    response: dataOf(taggedView),
    async handle(context, { params }) {
      const [data] = await presentTagged(context, [await requireLicense(context.db, params.id)]);
      return { data: data as NonNullable<typeof data> };
    },
  }),
  readRoute({
    path: '/v1/licenses/{id}/activations',
    summary: 'List the sites on which a licence is active',
    access: 'licenses:read',
    params: idParams,
    query: pageQuery,
    response: pageOf(activationView),
    async handle({ db }, { params, query }) {
      const { id } = await requireLicense(db, params.id);
      const sites = db.selectFrom(selectActivations(db).where('license_id', '=', id).as('sites')).selectAll();
      return newestFirst(sites, query, (rows) => rows.map(presentActivation));
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/licenses/{id}/resend',
    summary: 'Mail the key again',
    access: 'licenses:write',
    params: idParams,
    body: jsonBody(z.strictObject({ email: emailAddress.optional().describe("Default: the customer's") })),
    response: dataOf(licenseView),
    async handle(change, { params, body }) {
      const license = await requireLicense(change.db, params.id);
      if (license.status === 'disabled') throw new Refusal(409, 'license_disabled', 'A disabled key is not mailed.');
      if (!body.email && license.customer_id === null) throw invalidField('email', 'is required: the order had none');
      await mailKeyAgain(change, license.id, body.email);
      return { data: presentLicense(change.now, license) };
    },
  }),
];
