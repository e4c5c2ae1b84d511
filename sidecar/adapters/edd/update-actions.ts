import { unescape as percentDecode } from 'node:querystring';
import { serialize } from 'php-serialize';
import { formatGmt } from '../../../shared/calendar.ts';
import { type Caller, makeOffer, offeringOf, type UpdateOffer } from '../../modules/licensing/index.ts';
import { downloadLink } from '../fluentcart/index.ts';
import type { Action, Answer, Fields, LicenseCall } from '../license-calls/index.ts';
import { batchAnswer, readBatch } from './batch.ts';
import { findItem } from './find-item.ts';
import { admitRequest, type EddRequest, readRequest } from './parameters.ts';

// Clients read these fields without asking whether they are there.
const NO_VERSION = {
  new_version: '',
  stable_version: '',
  sections: '',
  homepage: '',
  package: '',
  requires: '',
  requires_php: '',
  icons: [],
  banners: [],
};

async function offerOf({ tokens }: LicenseCall, caller: Caller, request: EddRequest, productId: number | undefined) {
  const { license, standing, site, now } = caller;
  const { versions, wantsBeta } = request;
  const offering = productId ? await offeringOf(caller, productId) : undefined;
  const offer = makeOffer(offering, tokens, { license, standing, site, now, versions, wantsBeta });
  return 'refused' in offer ? undefined : offer;
}

function messageFor({ key }: EddRequest, { standing, product }: UpdateOffer): string | undefined {
  if (standing === 'valid') return undefined;
  if (!key) return 'No license key has been provided.';
  return standing === 'expired' ? 'The license key has expired.' : `License key is not valid for ${product.title}`;
}

async function describeVersion(call: LicenseCall, request: EddRequest): Promise<object> {
  const caller = await admitRequest(call, request);
  if (!request.itemId && !request.itemName) return { ...NO_VERSION, msg: 'No item provided' };
  const offer = await offerOf(call, caller, request, (await findItem(caller, request))?.id);
  if (!offer) return { ...NO_VERSION, msg: 'No licensed product has this id or name.' };

  const { product, settings, packageToken } = offer;
  if (caller.license?.product_id === product.id) call.desk.noteSighting(caller, request.versions);
  const homepage = product.url ?? `${caller.store.url}/?p=${product.id}`;
  // EDD's own links held the key. Clients follow whatever link they are given.
  const link = packageToken ? downloadLink(caller.store.url, 'fct_package', packageToken) : '';
  return {
    new_version: offer.version,
    stable_version: offer.stableVersion,
    name: product.title,
    slug: request.slug || product.slug,
    url: settings.readme_url || homepage,
    last_updated: formatGmt(offer.releasedAt),
    homepage,
    package: link,
    download_link: link,
    requires: offer.requiresWp,
    requires_php: offer.requiresPhp,
    tested: offer.testedWp,
    sections: serialize({ description: product.description, changelog: offer.changelog }),
    banners: serialize({ high: settings.banner_url, low: settings.banner_url }),
    icons: serialize(settings.icon_url ? { '1x': settings.icon_url, '2x': settings.icon_url } : {}),
    msg: messageFor(request, offer),
  };
}

export const getVersion: Action = async (call) => {
  const describe = async (fields: Fields) => describeVersion(call, readRequest(call, fields));
  const batch = readBatch(call.fields);
  if (!batch) return { status: 200, json: await describe(call.fields) };
  const answers = [...batch].map(async ([name, fields]) => [name, await describe(fields)] as const);
  return { status: 200, json: batchAnswer(await Promise.all(answers)) };
};

/** The link's expiry and hash are left out. Only EDD could check them, and the key alone would get a new link. */
export function fieldsOfPackagePath(path: string): Fields | undefined {
  const token = /\/edd-sl\/package_download\/(.*)/.exec(path)?.[1];
  if (token === undefined) return undefined;
  const parts = Buffer.from(percentDecode(token).replace(/\/$/, ''), 'base64').toString().split(':');
  const [, license, item_id, , url, beta] = parts.length === 6 ? parts : [];
  return { edd_action: 'package_download', license, item_id, url: url?.replaceAll('@', ':'), beta };
}

const noDownload = (status: number, message: string): Answer => ({ status, json: { success: false, message } });

/** Serves the links that sites stored before the move. */
export const downloadPackage: Action = async (call) => {
  const request = readRequest(call, call.fields);
  if (!request.key) return noDownload(400, 'The download link is malformed.');
  const caller = await admitRequest(call, request);
  const productId = (await findItem(caller, request))?.id ?? caller.license?.product_id;
  if (caller.standing !== 'valid' || caller.license?.product_id !== productId) {
    return noDownload(403, 'The licence is not valid for this product.');
  }
  const token = (await offerOf(call, caller, request, productId))?.packageToken;
  if (!token) return noDownload(404, 'This product has no file to download.');
  return { redirectTo: downloadLink(caller.store.url, 'fct_package', token) };
};
