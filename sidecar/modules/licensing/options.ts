import { z } from 'zod';
import { POLICIES } from '../../../shared/policies/index.ts';
import { wholeNumber } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { markCachesStale } from '../../platform/revision.ts';
import { readSetting, writeSetting } from '../../platform/settings.ts';
import { policiesOf, savePolicies } from '../policies/index.ts';

const SETTING = 'licensing';

const GRACE = 'renewal.grace_days_post_expiry';

/** Store-wide options. Saving replaces them, so one that is left out returns to its default. The policy stays. */
export const licensingOptions = z.strictObject({
  grace_period_days: POLICIES.renewal.grace_days_post_expiry.schema.optional().describe(`The global policy ${GRACE}`),
  staging_site_limit: wholeNumber(1, 100_000)
    .default(50)
    .describe('Staging sites per licence, or three per seat if that is more'),
  wrong_keys_per_minute: wholeNumber(1, 1000)
    .default(100)
    .describe('Different unknown keys that one address may try on one sidecar'),
});
type Input = z.infer<typeof licensingOptions>;
export type LicensingOptions = Required<Input>;

const DEFAULTS = licensingOptions.parse({});

export async function readLicensingOptions(db: Db): Promise<LicensingOptions> {
  const grace_period_days = (await policiesOf(db, {})).renewal.grace_days_post_expiry.value;
  return { grace_period_days, ...DEFAULTS, ...JSON.parse((await readSetting(db, SETTING)) ?? '{}') };
}

export async function saveLicensingOptions(change: Change, input: Input): Promise<LicensingOptions> {
  const { grace_period_days, ...own } = input;
  if (grace_period_days !== undefined)
    await savePolicies(change, { level: 'global', id: '' }, new Map([[GRACE, grace_period_days]]));
  await writeSetting(change.db, SETTING, JSON.stringify(own));
  await markCachesStale(change.db);
  const options = await readLicensingOptions(change.db);
  await change.publish('licensing.options_changed', { options });
  await change.audit('settings.saved', `settings:${SETTING}`, options);
  return options;
}
