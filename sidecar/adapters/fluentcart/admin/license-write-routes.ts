import { z } from 'zod';
import { parseInstant } from '../../../../shared/calendar.ts';
import { idParams, recordId, requiredText, wholeNumber } from '../../../../shared/schemas.ts';
import type { Provisioner } from '../../../modules/entitlements/index.ts';
import {
  activateSite,
  deleteLicense,
  licenseView,
  lockLicense,
  MAX_ACTIVATION_LIMIT,
  type NamedLicense,
  parseSiteAddress,
  presentLicense,
  regenerateKey,
  removeActivation,
  setActivationLimit,
  setLicenseExpiry,
  setLicenseStatus,
} from '../../../modules/licensing/index.ts';
import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, writeRoute } from '../../../platform/http/route.ts';
import { ACTIVATION_FAILURES } from '../public/site-actions.ts';
import { licenseErrors } from './errors.ts';
import { LICENSES_PATH } from './license-read-routes.ts';

const declined = (message: string) => new Refusal(423, 'declined', message);

const outcome = z.object({ license: licenseView.optional(), message: z.string() });

const common = { params: idParams, errors: licenseErrors, response: outcome };

function action<Body>(
  verb: string,
  summary: string,
  body: z.ZodType<Body>,
  act: (change: Change, id: number, body: Body) => Promise<{ license?: NamedLicense; message: string }>,
): Route {
  return writeRoute({
    ...common,
    method: 'POST',
    path: `${LICENSES_PATH}/{id}/${verb}`,
    summary,
    access: 'licenses:write',
    body: jsonBody(body),
    async handle(change, input) {
      const { license, message } = await act(change, input.params.id, input.body);
      return { license: license && presentLicense(change.now, license), message };
    },
  });
}

const namedAgain = z.union([z.string(), z.number()]).optional().describe("The same licence's id or key");

async function lockNamedLicense({ db }: Change, id: number, named: string | number | undefined): Promise<NamedLicense> {
  const license = await lockLicense(db, id);
  if (named === undefined || [String(id), license.license_key].includes(String(named))) return license;
  throw declined('The id in the body names another license than the path does.');
}

function expiryMessage(before: Date | null, after: Date | null): string {
  if (after === null) return 'Marked license as lifetime!';
  return before === null || after < before ? 'License validity reduced!' : 'License validity extended!';
}

// A bad date or status has an answer of its own, so those fields reach the handler as text.
const anyText = (description: string) => z.string().trim().catch('').describe(description);

const limit = z.preprocess((value) => (value === 'unlimited' ? 0 : value), wholeNumber(0, MAX_ACTIVATION_LIMIT));

export const licenseWriteRoutes = (provisioners: Provisioner[]): Route[] => [
  action('regenerate-key', "Replace a licence's key", z.object({}), async (change, id) => ({
    license: await regenerateKey(change, id),
    message: 'License key regenerated successfully!',
  })),
  action(
    'extend-validity',
    "Change a licence's expiry",
    z.object({ expiration_date: anyText('A time in GMT, a date, or "lifetime"') }),
    async (change, id, { expiration_date }) => {
      const expiry =
        expiration_date === 'lifetime' ? null : parseInstant(expiration_date, (await change.site()).timeZone);
      if (expiry === undefined) throw declined('Invalid expiration date!');
      const { before, license } = await setLicenseExpiry(change, provisioners, id, expiry);
      return { license, message: expiryMessage(before.expires_at, expiry) };
    },
  ),
  action(
    'update_status',
    "Change a licence's status",
    z.object({ status: anyText('active, disabled or expired') }),
    async (change, id, { status }) => {
      if (status !== 'active' && status !== 'disabled' && status !== 'expired') throw declined('Invalid status!');
      return {
        license: await setLicenseStatus(change, provisioners, id, status),
        message: 'License status has been updated successfully!',
      };
    },
  ),
  action('update_limit', "Change a licence's number of seats", z.object({ limit }), async (change, id, body) => ({
    license: await setActivationLimit(change, id, body.limit),
    message: 'License limit has been updated successfully!',
  })),
  action(
    'activate_site',
    'Activate a site for the buyer',
    z.object({
      id: namedAgain,
      url: requiredText(2000),
      is_local: z.boolean().nullish().describe('Overrules the staging patterns'),
    }),
    async (change, id, body) => {
      const { license_key, product_id } = await lockNamedLicense(change, id, body.id);
      const site = parseSiteAddress(body.url);
      if (!site) throw declined("The url must be a site's address.");
      const result = await activateSite(change, {
        key: license_key,
        productId: product_id,
        site,
        isStaging: body.is_local ?? undefined,
      });
      if ('refused' in result) throw declined(ACTIVATION_FAILURES[result.refused][1]);
      return { message: 'Site has been activated successfully!' };
    },
  ),
  action(
    'deactivate_site',
    "Free a site's seat",
    z.object({ id: namedAgain, activation_id: recordId }),
    async (change, id, body) => {
      const license = await lockNamedLicense(change, id, body.id);
      if (!(await removeActivation(change, license, body.activation_id)))
        throw declined('This license has no such activation.');
      return { message: 'Site has been deactivated successfully!' };
    },
  ),
  writeRoute({
    ...common,
    method: 'DELETE',
    path: `${LICENSES_PATH}/{id}/delete`,
    summary: 'Delete a licence and its activations',
    access: 'licenses:delete',
    async handle(change, { params }) {
      await deleteLicense(change, provisioners, params.id);
      return { message: 'License deleted successfully!' };
    },
  }),
];
