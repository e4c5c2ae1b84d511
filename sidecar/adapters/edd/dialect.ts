import { renewalUrl } from '../fluentcart/index.ts';
import type { Action, Dialect } from '../license-calls/index.ts';
import { activateLicense, checkLicense, deactivateLicense } from './site-actions.ts';
import { downloadPackage, fieldsOfPackagePath, getVersion } from './update-actions.ts';

// Without `license`, which clients would store as their status.
const refuse: Dialect['refuse'] = (_action, message) => ({ status: 422, json: { success: false, message } });

export const eddDialect: Dialect = {
  parameter: 'edd_action',
  actions: new Map([
    ['check_license', checkLicense],
    ['activate_license', activateLicense],
    ['deactivate_license', deactivateLicense],
    ['get_version', getVersion],
    ['package_download', downloadPackage],
  ]),
  refuse,
  fieldsOfPath: fieldsOfPackagePath,
};

/** The key is not looked up here, so the answer says nothing about it. */
const renew: Action = async ({ data, action: key }) => ({
  redirectTo: renewalUrl((await data.read().site()).url, key.trim()),
});

/** Here the key stands where an action's name would. No key is listed as one, which keeps it out of the log. */
class ActionForAnyKey extends Map<unknown, Action> {
  override get = () => renew;
}

/** The renewal links in EDD's reminder mails. */
export const eddRenewalDialect: Dialect = {
  parameter: 'edd_license_key',
  actions: new ActionForAnyKey(),
  refuse,
};
