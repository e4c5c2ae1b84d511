import { z } from 'zod';
import { formatGmt } from '../../../../shared/calendar.ts';
import { authorizeDownload, makeOffer, offeringOf } from '../../../modules/licensing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { StorageOutage } from '../../../platform/file-store.ts';
import type { Action } from '../../license-calls/index.ts';
import { type Failure, refused, type Verdict } from './answers.ts';
import { ACTION_PARAMETER, parametersOf, productIdOf, versionsOf } from './parameters.ts';

const VERSION_FAILURES = {
  unknown_product: ['product_not_found', 'Product not found'],
  not_enabled: ['license_not_enabled', 'License is not enabled for this product'],
  no_settings: ['license_settings_not_found', 'License settings not found for this product'],
} satisfies Record<string, Failure>;

const DOWNLOAD_FAILURES = {
  bad_token: ['invalid_package_data', 'Invalid package data'],
  license_not_valid: ['expired_license', 'This license key is not valid'],
  no_file: ['downloadable_file_not_found', 'No downloadable file found for this product'],
} satisfies Record<string, Failure>;

const text = z.string();

export const versionAnswer = z.object({
  success: z.literal(true),
  new_version: text,
  stable_version: text,
  name: text,
  slug: text,
  url: text,
  last_updated: text,
  homepage: text,
  package: text.describe('A link valid for 48 hours. Empty without a valid licence'),
  download_link: text,
  trunk: text,
  package_sha256: text.describe('Empty without a link'),
  license_status: z.enum(['valid', 'expired', 'invalid']),
  license_message: text.optional(),
  requires: text,
  requires_php: text,
  tested: text,
  sections: z.object({ description: text, changelog: text }),
  banners: z.object({ low: text, high: text }),
  icons: z.object({ '2x': text, '1x': text }),
});

// WordPress refuses to download from most other hosts and ports, so every hop is on the store's own address.
export const downloadLink = (storeUrl: string, parameter: 'fct_package' | 'fct_file', token: string) =>
  `${storeUrl}/?${ACTION_PARAMETER}=download_license_package&${parameter}=${token}`;

export const downloadUrl = async (context: Context, parameter: 'fct_package' | 'fct_file', token: string) =>
  downloadLink((await context.site()).url, parameter, token);

export const getLicenseVersion: Verdict = async ({ desk, tokens }, parameters, caller) => {
  const { license, standing, site, now, store } = caller;
  const [productId, versions] = [productIdOf(parameters), versionsOf(parameters)];
  const wantsBeta = ['1', 'true', 'yes'].includes(parameters.beta);
  const offer = makeOffer(await offeringOf(caller, productId), tokens, {
    license,
    standing,
    site,
    now,
    versions,
    wantsBeta,
  });
  if ('refused' in offer) return refused(VERSION_FAILURES[offer.refused]);
  if (license?.product_id === productId) desk.noteSighting(caller, versions);

  const { product, settings, packageToken } = offer;
  // WordPress redirects `?p=` to the product's page under any permalink setting.
  const homepage = product.url ?? `${store.url}/?p=${product.id}`;
  const link = packageToken ? downloadLink(store.url, 'fct_package', packageToken) : '';
  const json: z.infer<typeof versionAnswer> = {
    success: true,
    new_version: offer.version,
    stable_version: offer.stableVersion,
    name: product.title,
    slug: product.slug,
    url: settings.readme_url || homepage,
    last_updated: formatGmt(offer.releasedAt),
    homepage,
    package: link,
    download_link: link,
    trunk: link,
    package_sha256: link && offer.packageSha256,
    license_status: offer.standing,
    license_message: offer.standing === 'valid' ? undefined : 'Invalid License Key',
    requires: offer.requiresWp,
    requires_php: offer.requiresPhp,
    tested: offer.testedWp,
    sections: { description: product.description, changelog: offer.changelog },
    banners: { low: settings.banner_url, high: settings.banner_url },
    icons: { '2x': settings.icon_url, '1x': settings.icon_url },
  };
  return { status: 200, json };
};

const deliverPackage: Action = async (call) => {
  const { data, tokens, files } = call;
  const { fct_package, fct_file } = parametersOf(call);
  const context = data.read();
  const result = await (fct_file
    ? authorizeDownload(context, tokens.file, fct_file)
    : authorizeDownload(context, tokens.package, fct_package));
  if ('refused' in result) return refused(DOWNLOAD_FAILURES[result.refused]);

  const { release, fileName } = result;
  const disposition = `attachment; filename=${fileName.replace(/[^\w.+-]/g, '_')}`;
  const directLink = await files.directLink?.(release.sha256, disposition);
  if (directLink) return { redirectTo: directLink };
  if (!fct_file)
    return { redirectTo: await downloadUrl(context, 'fct_file', tokens.file.sign(result.claims, context.now)) };

  const file = await files.open(release.sha256);
  if (!file) return refused(DOWNLOAD_FAILURES.no_file);
  const headers = {
    'Content-Type': 'application/zip',
    'Content-Length': release.size_bytes,
    'Content-Disposition': disposition,
    // WordPress verifies the download against this.
    'Content-MD5': Buffer.from(release.md5, 'hex').toString('base64'),
  };
  return { file, headers };
};

export const downloadLicensePackage: Action = (call) =>
  deliverPackage(call).catch((error) => {
    // Thrown on, it would be worded as a verdict.
    if (error instanceof StorageOutage) return { status: 503, json: { success: false, message: error.message } };
    throw error;
  });
