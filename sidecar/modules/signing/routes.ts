import { z } from 'zod';
import { dataOf, idParams, requiredText, timestamp, wholeNumber } from '../../../shared/schemas.ts';
import { invalidField } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { lockLicense, parseSiteAddress } from '../licensing/index.ts';
import { listPublicKeys, type PublicKey } from './keyring.ts';
import { DEFAULT_VALID_DAYS, issueOfflineFile, MAX_VALID_DAYS, offlineFileView } from './offline-file.ts';
import { rotateSigningKey } from './rotate-key.ts';

const keyView = z.object({
  id: z.number(),
  public_key: z.string().describe("Ed25519's 32 bytes, in base64"),
  endorsement: z.string().nullable().describe("The previous key's signature on this one"),
  created_at: timestamp,
});

const presentKey = (key: PublicKey) => ({ ...key, created_at: key.created_at.toISOString() });

export const signingRoutes: Route[] = [
  readRoute({
    path: '/v1/signing-keys',
    summary: "List the store's public keys, oldest first. The last is in use",
    access: 'public',
    response: dataOf(z.array(keyView)),
    handle: async ({ db }) => ({ data: (await listPublicKeys(db)).map(presentKey) }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/signing-keys/rotate',
    summary: 'Replace the signing key',
    access: 'operations:write',
    body: jsonBody(z.strictObject({})),
    status: 201,
    response: dataOf(keyView),
    handle: async (change) => ({ data: presentKey(await rotateSigningKey(change)) }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/licenses/{id}/offline-files',
    summary: 'Activate a site that cannot reach the store, and get its licence file',
    access: 'licenses:write',
    params: idParams,
    body: jsonBody(
      z.strictObject({
        site_url: requiredText(2000),
        valid_days: wholeNumber(1, MAX_VALID_DAYS)
          .default(DEFAULT_VALID_DAYS)
          .describe('The days until the file must be replaced'),
      }),
    ),
    status: 201,
    response: dataOf(offlineFileView),
    async handle(change, { params, body }) {
      const site = parseSiteAddress(body.site_url);
      if (!site) throw invalidField('site_url', "must be a site's address of at most 500 characters");
      const license = await lockLicense(change.db, params.id);
      return { data: await issueOfflineFile(change, license, site, { validDays: body.valid_days }) };
    },
  }),
];
