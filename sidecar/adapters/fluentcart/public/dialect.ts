import { loadKeyring, signAnswer } from '../../../modules/signing/index.ts';
import type { Action, Dialect } from '../../license-calls/index.ts';
import { checkRefused, refused, type Verdict } from './answers.ts';
import { ACTION_PARAMETER, credentialsOf, parametersOf } from './parameters.ts';
import { activateLicense, checkLicense, deactivateLicense, renewalUrl } from './site-actions.ts';
import { downloadLicensePackage, getLicenseVersion } from './update-actions.ts';

/** Signing costs more than the rest of a check, so it is done only for clients that ask. */
const admitted =
  (verdict: Verdict): Action =>
  async (call) => {
    const parameters = parametersOf(call);
    const caller = await call.admit(credentialsOf(parameters), parameters.site_url);
    const answer = await verdict(call, parameters, caller);
    if (!parameters.signature_nonce || !('json' in answer)) return answer;

    const keyring = await caller.snapshot.remember('keyring', ({ db }) => loadKeyring(db));
    const [status, body] = [answer.status, JSON.stringify(answer.json)];
    const exchange = { ...parameters, action: call.action, nonce: parameters.signature_nonce, status, body };
    return { status, jsonText: body, headers: signAnswer(keyring, exchange) };
  };

/** Renewing takes the shop's cart, which only WordPress has. */
const renewLicense: Action = async (call) => ({
  redirectTo: renewalUrl((await call.data.read().site()).url, parametersOf(call).license_key),
});

export const fluentCartDialect: Dialect = {
  parameter: ACTION_PARAMETER,
  actions: new Map([
    ['check_license', admitted(checkLicense)],
    ['activate_license', admitted(activateLicense)],
    ['deactivate_license', admitted(deactivateLicense)],
    ['get_license_version', admitted(getLicenseVersion)],
    ['download_license_package', downloadLicensePackage],
    ['renew_license', renewLicense],
  ]),
  refuse: (action, message) => (action === 'check_license' ? checkRefused : refused)(['validation_error', message]),
};
