import {
  activateSite,
  type Caller,
  deactivateSite,
  offeringOf,
  type SiteRequest,
} from '../../../modules/licensing/index.ts';
import { Refusal } from '../../../platform/errors.ts';
import { checkRefused, describeLicense, type Failure, refused, type Verdict } from './answers.ts';
import { ACTION_PARAMETER, type LicenseParameters, productIdOf, versionsOf } from './parameters.ts';

const KEY_MISMATCH: Failure = [
  'key_mismatch',
  'This license key is not valid for this product. Did you provide the valid license key?',
];

const CHECK_FAILURES = {
  unknown_key: ['invalid_license', 'License key not found'],
  other_product: KEY_MISMATCH,
  not_activated: ['invalid_activation', 'No activation found for this site'],
} satisfies Record<string, Failure>;

export const ACTIVATION_FAILURES = {
  unknown_key: ['license_not_found', 'License not found'],
  other_product: KEY_MISMATCH,
  expired: ['license_expired', 'The license key is expired. Please renew or purchase a new license'],
  disabled: ['license_not_active', 'The license is not Active. Please contact the support.'],
  no_seat: [
    'activation_limit_exceeded',
    'This license key has no activation limit. Please upgrade or purchase a new license.',
  ],
  no_staging_seat: [
    'activation_limit_exceeded',
    'This license key is active on too many staging sites. Please deactivate one.',
  ],
} satisfies Record<string, Failure>;

const DEACTIVATION_FAILURES = {
  unknown_key: ['license_not_found', 'License not found or does not match with the item_id'],
  not_activated: ['site_not_found', 'Site not found'],
} satisfies Record<string, Failure>;

function siteRequest(parameters: LicenseParameters, credential: string, { site }: Caller): SiteRequest {
  if (!credential || !parameters.item_id || !parameters.site_url) {
    throw new Refusal(422, 'validation_error', 'license_key, site_url and item_id is required');
  }
  if (!site) throw new Refusal(422, 'validation_error', "site_url must be a site's address of at most 500 characters");
  return { key: parameters.license_key, productId: productIdOf(parameters), site };
}

export const renewalUrl = (storeUrl: string, key: string) =>
  `${storeUrl}/?${ACTION_PARAMETER}=renew_license&license_key=${encodeURIComponent(key)}`;

export const checkLicense: Verdict = async ({ desk }, parameters, caller) => {
  const { key, productId } = siteRequest(parameters, parameters.license_key || parameters.activation_hash, caller);
  const { license, activation, standing, store } = caller;
  if (!license) return checkRefused(key ? CHECK_FAILURES.unknown_key : CHECK_FAILURES.not_activated);
  if (license.product_id !== productId) return checkRefused(CHECK_FAILURES.other_product);
  if (!activation) return checkRefused(CHECK_FAILURES.not_activated);

  desk.noteSighting(caller, versionsOf(parameters));
  return describeLicense(license, (await offeringOf(caller, productId))?.product, standing, {
    license_key: license.license_key,
    activation_hash: activation.hash,
    is_expired: standing === 'expired',
    renew_url: license.expires_at ? renewalUrl(store.url, license.license_key) : '',
  });
};

export const activateLicense: Verdict = async ({ data, isStaging }, parameters, caller) => {
  const request = { ...siteRequest(parameters, parameters.license_key, caller), isStaging };
  if (!caller.license) return refused(ACTIVATION_FAILURES.unknown_key);
  const result = await data.change('site', (change) => activateSite(change, request, versionsOf(parameters)));
  if ('refused' in result) return refused(ACTIVATION_FAILURES[result.refused]);

  const { license, activation } = result;
  return describeLicense(license, (await offeringOf(caller, license.product_id))?.product, 'valid', {
    license_key: license.license_key,
    activation_hash: activation.activation_hash,
  });
};

export const deactivateLicense: Verdict = async ({ data }, parameters, caller) => {
  const request = siteRequest(parameters, parameters.license_key, caller);
  if (!caller.license) return refused(DEACTIVATION_FAILURES.unknown_key);
  const result = await data.change('site', (change) => deactivateSite(change, request));
  if ('refused' in result) return refused(DEACTIVATION_FAILURES[result.refused]);
  return describeLicense(result.license, (await offeringOf(caller, request.productId))?.product, 'deactivated');
};
