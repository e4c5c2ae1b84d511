import { z } from 'zod';
import { type Credentials, reportedVersions } from '../../../modules/licensing/index.ts';
import { type LicenseCall, textField, textFieldReader } from '../../license-calls/index.ts';

export const ACTION_PARAMETER = 'fluent-cart';

export const licenseParameters = z.object({
  license_key: textField('The licence key'),
  activation_hash: textField('From activation. Stands in for the key in checks and version requests'),
  item_id: textField("The product's id"),
  site_url: textField("The buyer's site"),
  server_version: textField("The site's PHP version"),
  platform_version: textField("The site's WordPress version"),
  current_version: textField("The site's version of the product"),
  beta: textField('1 asks for beta releases too'),
  signature_nonce: textField('Any fresh text. With it, the answer is signed'),
  fct_package: textField('The token of a download link'),
  fct_file: textField('The token of the address that a download link redirects to'),
});
export type LicenseParameters = z.infer<typeof licenseParameters>;

const readParameters = textFieldReader(licenseParameters);

export const parametersOf = ({ fields }: LicenseCall) => readParameters(fields);

export const credentialsOf = ({ license_key, activation_hash }: LicenseParameters): Credentials => ({
  key: license_key,
  hash: activation_hash,
});

export const versionsOf = ({ server_version, platform_version, current_version }: LicenseParameters) =>
  reportedVersions(server_version, platform_version, current_version);

/** An id that is not a number matches no product. */
export const productIdOf = ({ item_id }: LicenseParameters) => (/^\d{1,15}$/.test(item_id) ? Number(item_id) : 0);
