import { createHash } from 'node:crypto';
import { formatGmt } from '../../../shared/calendar.ts';
import type { Product } from '../../modules/catalog/index.ts';
import { findCustomer } from '../../modules/customers/index.ts';
import { activateSite, type Caller, deactivateSite, findLicense } from '../../modules/licensing/index.ts';
import type { Action, LicenseCall } from '../license-calls/index.ts';
import { findItem, priceIdOf } from './find-item.ts';
import { admitRequest, type EddRequest, readRequest } from './parameters.ts';

interface Verdict {
  success: boolean;
  license: string;
  error?: string;
  is_local?: true;
}

type Judge = (call: LicenseCall, request: EddRequest, caller: Caller, item: Product | undefined) => Promise<Verdict>;

/** Read after the verdict, so that the counts include its change. */
async function describeLicense({ data }: LicenseCall, caller: Caller) {
  const { db } = data.read();
  const license = caller.license && (await findLicense(db, caller.license.id));
  if (!license) return {};
  const customer = license.customer_id ? await findCustomer(db, license.customer_id) : undefined;
  const { activation_limit, activation_count, expires_at } = license;
  return {
    expires: expires_at ? formatGmt(expires_at) : 'lifetime',
    payment_id: license.order_id ?? 0,
    customer_name: customer ? `${customer.first_name} ${customer.last_name}`.trim() : '',
    customer_email: customer?.email ?? '',
    price_id: await priceIdOf(caller, license.product_id, license.variation_id),
    license_limit: activation_limit,
    site_count: activation_count,
    activations_left: activation_limit === 0 ? 'unlimited' : Math.max(0, activation_limit - activation_count),
  };
}

/** Refusals are 200 too: clients take any other status for an outage, and stop calling for an hour. */
const siteAction =
  (judge: Judge): Action =>
  async (call) => {
    const request = readRequest(call, call.fields);
    const caller = await admitRequest(call, request);
    const item = await findItem(caller, request);
    const { key, url, itemId, itemName } = request;
    const json = {
      ...(await judge(call, request, caller, item)),
      item_id: itemId || false,
      item_name: itemName || (item?.title ?? ''),
      checksum: createHash('md5')
        .update(JSON.stringify([key, url, itemId, itemName]))
        .digest('hex'),
      ...(await describeLicense(call, caller)),
    };
    return { status: 200, json };
  };

const wrongItem = ({ itemId }: EddRequest) => (itemId ? 'invalid_item_id' : 'item_name_mismatch');

export const checkLicense = siteAction(async ({ desk }, request, caller, item) => {
  const { license, standing, activation } = caller;
  if (!license) return { success: false, license: 'invalid' };
  if (license.product_id !== item?.id) return { success: true, license: wrongItem(request) };

  desk.noteSighting(caller, request.versions);
  if (standing !== 'valid') return { success: true, license: standing === 'expired' ? 'expired' : 'disabled' };
  if (activation) return { success: true, license: 'valid' };
  return { success: true, license: license.activation_count === 0 ? 'inactive' : 'site_inactive' };
});

const ACTIVATION_ERRORS = {
  unknown_key: 'missing',
  other_product: 'invalid_item_id',
  disabled: 'disabled',
  expired: 'expired',
  no_seat: 'no_activations_left',
  no_staging_seat: 'no_activations_left',
};

export const activateLicense = siteAction(async ({ data, isStaging }, request, { license, site }, item) => {
  const refuse = (error: string) => ({ success: false, license: 'invalid', error });
  if (!license) return refuse('missing');
  if (!site) return refuse('missing_url');
  if (license.product_id !== item?.id) return refuse(wrongItem(request));

  const seat = { key: request.key, productId: item.id, site, isStaging };
  const result = await data.change('site', (change) => activateSite(change, seat, request.versions));
  if ('refused' in result) return refuse(ACTIVATION_ERRORS[result.refused]);
  return { success: true, license: 'valid', is_local: result.activation.is_local ? true : undefined };
});

export const deactivateLicense = siteAction(async ({ data }, { key }, { standing, site }, item) => {
  const failed = { success: false, license: 'failed' };
  if (standing !== 'valid' || !site || !item) return failed;
  const result = await data.change('site', (change) => deactivateSite(change, { key, productId: item.id, site }));
  return 'refused' in result ? failed : { success: true, license: 'deactivated' };
});
