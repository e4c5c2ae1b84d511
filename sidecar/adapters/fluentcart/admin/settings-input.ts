import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { httpUrl, text, wholeNumber } from '../../../../shared/schemas.ts';
import { MAX_ACTIVATION_LIMIT, type SettingsChange, versionText } from '../../../modules/licensing/index.ts';

const yesOrNo = z.enum(['yes', 'no']);

/** Forms send an empty field as "" or null. */
const blankAs = <Output>(blank: Output, schema: z.ZodType<Output>) =>
  z
    .preprocess((value) => (value === '' ? null : value), schema.nullable())
    .transform((value) => value ?? blank)
    .optional();

export const VALIDITY_UNITS = [...PERIOD_UNITS, 'lifetime'] as const;

const variation = z.object({
  variation_id: wholeNumber(0),
  activation_limit: blankAs(0, wholeNumber(0, MAX_ACTIVATION_LIMIT)).describe('Empty or 0 for any number of sites'),
  validity: z.object({
    unit: blankAs(undefined, z.enum(VALIDITY_UNITS)),
    value: blankAs(1, wholeNumber(1, 5000)),
  }),
});

const keyPool = text(1_000_000)
  .transform((keys) => [...new Set(keys.split(/[\s,]+/).filter(Boolean))])
  .refine(
    (keys) => keys.every((key) => /^[!-~]{1,192}$/.test(key)),
    'must be ASCII keys of at most 192 characters, one per line',
  );

const releaseId = z.union([z.string(), z.number()]).transform(String);

// Unknown fields are dropped, because clients post back what they were shown.
const settings = z
  .object({
    enabled: yesOrNo,
    version: blankAs('', versionText),
    global_update_file: z
      .union([releaseId, z.object({ id: releaseId }).transform(({ id }) => id), z.tuple([]).transform(() => '')], {
        error: "must be a release's id",
      })
      .nullish(),
    prefix: blankAs('', text(64).regex(/^[\w.-]*$/, 'must be letters, digits, dots, dashes and underscores')),
    variations: z.array(variation).max(500),
    wp: z
      .object({
        is_wp: yesOrNo.optional(),
        readme_url: blankAs('', httpUrl),
        banner_url: blankAs('', httpUrl),
        icon_url: blankAs('', httpUrl),
        required_php: blankAs('', versionText),
        required_wp: blankAs('', versionText),
      })
      .nullish(),
    changelog: blankAs('', text(500_000)),
    license_keys: blankAs([], keyPool),
  })
  .superRefine(({ enabled, version, variations }, context) => {
    if (enabled === 'no') return;
    const demand = (...path: Array<string | number>) =>
      context.addIssue({ code: 'custom', path, message: 'is required' });
    if (!version) demand('version');
    for (const [index, { validity }] of variations.entries()) {
      if (!validity.unit) demand('variations', index, 'validity', 'unit');
    }
  });

export const settingsBody = z.object({ settings });

export function toSettingsChange(input: z.infer<typeof settings>): SettingsChange {
  const { enabled, version, prefix, changelog, wp } = input;
  return {
    settings: { ...wp, is_wp: wp?.is_wp && wp.is_wp === 'yes', enabled: enabled === 'yes', version, prefix, changelog },
    variations: input.variations.map(({ validity: { unit, value = 1 }, ...terms }) => ({
      ...terms,
      validity: unit && { unit, value },
    })),
    keyPool: input.license_keys,
    releaseId: input.global_update_file ?? undefined,
  };
}
