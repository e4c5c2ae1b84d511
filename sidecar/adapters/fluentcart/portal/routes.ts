import { z } from 'zod';
import { formatGmt } from '../../../../shared/calendar.ts';
import type { Need } from '../../../../shared/members.ts';
import { requiredText } from '../../../../shared/schemas.ts';
import {
  deactivateSite,
  findOwnedLicense,
  isCustomer,
  listActivations,
  listOwnedLicenses,
  type NamedLicense,
  parseSiteAddress,
} from '../../../modules/licensing/index.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type ErrorDialect, type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { fluentCartErrors } from '../admin/errors.ts';
import { pagingQuery } from '../admin/list-query.ts';
import { numberedPage, numberedPageOf } from '../admin/numbered-page.ts';
import { portalLicense, presentToCustomer } from './license-view.ts';

const PATH = '/wp-json/fluent-cart/v2/customer-profile/licenses';

const message = z.object({ message: z.string() });

const declined = (text: string) => new Refusal(422, 'declined', text);

const errors: ErrorDialect = {
  schema: z.union([fluentCartErrors.schema, message]),
  render: (refusal) => (refusal.code === 'declined' ? { message: refusal.message } : fluentCartErrors.render(refusal)),
};

const ofLicense = { access: SIGNED_IN, errors, params: z.object({ license_key: requiredText(192) }) } as const;

/** Another customer's key gets the same answer as one that does not exist. */
async function requireOwned(
  db: Db,
  user: WordPressUser | undefined,
  key: string,
  to: Need['to'] = 'read',
): Promise<NamedLicense> {
  if (!user || !(await isCustomer(db, user))) throw declined('Customer not found');
  const license = await findOwnedLicense(db, user, key, to);
  if (license) return license;
  const mayOnlyRead = to === 'write' && (await findOwnedLicense(db, user, key, 'read'));
  throw mayOnlyRead ? new Refusal(403, 'forbidden', 'A guest may only read.') : declined('License not found');
}

const SECTION_PARTS = { before_summary: '', after_summary: '', end_of_details: '', additional_actions: '' };

export const portalRoutes: Route[] = [
  readRoute({
    path: PATH,
    summary: "List the signed-in customer's licences",
    access: SIGNED_IN,
    errors,
    query: pagingQuery,
    response: z.object({ message: z.string().optional(), licenses: numberedPageOf(portalLicense).partial() }),
    async handle(context, { user, query }) {
      if (!user || !(await isCustomer(context.db, user))) {
        return { message: 'Unable to find licenses', licenses: { data: [], total: 0 } };
      }
      const page = { offset: (query.page - 1) * query.per_page, limit: query.per_page };
      const { licenses, total } = await listOwnedLicenses(context.db, user, page);
      const data = [];
      for (const license of licenses) data.push(await presentToCustomer(context, license));
      return { licenses: numberedPage(data, total, page) };
    },
  }),
  readRoute({
    ...ofLicense,
    path: `${PATH}/{license_key}`,
    summary: "Show one of the customer's licences",
    response: message.extend({ license: portalLicense, section_parts: z.record(z.string(), z.string()) }),
    handle: async (context, { user, params }) => ({
      message: 'Success',
      license: await presentToCustomer(context, await requireOwned(context.db, user, params.license_key)),
      section_parts: SECTION_PARTS,
    }),
  }),
  readRoute({
    ...ofLicense,
    path: `${PATH}/{license_key}/activations`,
    summary: "List the sites of one of the customer's licences",
    response: z.object({
      activations: z.array(
        z.object({ site_url: z.string(), is_local: z.number(), status: z.string(), created_at: z.string() }),
      ),
    }),
    async handle({ db }, { user, params }) {
      const activations = await listActivations(db, (await requireOwned(db, user, params.license_key)).id);
      return {
        activations: activations.map(({ address, is_local, created_at }) => ({
          site_url: address,
          is_local,
          status: 'active',
          created_at: formatGmt(created_at),
        })),
      };
    },
  }),
  writeRoute({
    ...ofLicense,
    method: 'POST',
    path: `${PATH}/{license_key}/deactivate_site`,
    summary: "Free a seat of one of the customer's licences",
    body: jsonBody(z.object({ site_url: requiredText(2000) })),
    response: message,
    async handle(change, { user, params, body }) {
      const { license_key: key, product_id: productId } = await requireOwned(
        change.db,
        user,
        params.license_key,
        'write',
      );
      const site = parseSiteAddress(body.site_url);
      const result = site && (await deactivateSite(change, { key, productId, site }, 'customer'));
      if (!result || 'refused' in result) throw declined('Site not found or not activated for this license');
      return { message: 'Site deactivated successfully' };
    },
  }),
];
