import { z } from 'zod';
import { dataOf, text } from '../../../shared/schemas.ts';
import {
  findActivation,
  findLicenseByCredentials,
  isStagingSite,
  licenseView,
  offerFor,
  offerView,
  parseSiteAddress,
  presentActivation,
  presentLicense,
  readLicensingRules,
} from '../../modules/licensing/index.ts';
import { loadKeyring, signAnswer } from '../../modules/signing/index.ts';
import { Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { networkOf } from '../../platform/http/client-address.ts';
import { plainRoute, type Route } from '../../platform/http/route.ts';
import { type Front, TOO_MANY_WRONG_KEYS } from './answer-call.ts';
import { textField } from './fields.ts';

const sent = textField('As the caller sent it');

/** What the plugin needs in order to serve buyers' links, and to run the site's filters on a licence call. */
export const pluginRoutes = ({ services: { data, desk }, findClient }: Front): Route[] => [
  plainRoute({
    method: 'POST',
    path: '/v1/plugin/license-offer',
    summary: 'Say what a renewal or upgrade link should put in the cart',
    access: 'plugin:write',
    body: jsonBody(
      z.object({
        kind: z.enum(['renewal', 'upgrade']),
        license_key: text(192),
        hops: z.array(text(500)).max(10).default([]).describe('The addresses that the visit came through'),
      }),
    ),
    response: dataOf(offerView),
    async handle({ body }) {
      const caller = await desk.identify({ key: body.license_key, hash: '' }, undefined);
      if (desk.waitFor(caller, () => networkOf(findClient(body.hops))) > 0)
        throw new Refusal(429, 'rate_limited', TOO_MANY_WRONG_KEYS);
      return { data: await offerFor(data.read(), body.kind, body.license_key) };
    },
  }),
  plainRoute({
    method: 'POST',
    path: '/v1/plugin/inspect-call',
    summary: 'Say which site, licence and activation a call names',
    access: 'plugin:write',
    body: jsonBody(z.object({ license_key: sent, activation_hash: sent, site_url: sent })),
    response: dataOf(
      z.object({
        site: z.object({ address: z.string(), is_staging: z.boolean() }).nullable(),
        license: licenseView.nullable(),
        activation: z.looseObject({ id: z.number() }).nullable(),
      }),
    ),
    async handle({ body }) {
      const { db, now } = data.read();
      const site = parseSiteAddress(body.site_url);
      const license = await findLicenseByCredentials(db, { key: body.license_key, hash: body.activation_hash });
      const activation = license && site && (await findActivation(db, license.id, site.address));
      return {
        data: {
          site: site ? { address: site.address, is_staging: isStagingSite(site, await readLicensingRules(db)) } : null,
          license: license ? presentLicense(now, license) : null,
          activation: activation ? presentActivation(activation) : null,
        },
      };
    },
  }),
  plainRoute({
    method: 'POST',
    path: '/v1/plugin/sign-answer',
    summary: 'Sign an answer that a filter has changed',
    access: 'plugin:write',
    body: jsonBody(
      z.object({
        action: sent,
        nonce: sent,
        item_id: sent,
        license_key: sent,
        site_url: sent,
        status: z.number(),
        body: z.string(),
      }),
    ),
    response: dataOf(z.record(z.string(), z.string())),
    handle: async ({ body }) => ({ data: signAnswer(await loadKeyring(data.read().db), body) }),
  }),
];
