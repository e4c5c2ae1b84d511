import { z } from 'zod';
import { recordId, requiredText, timestamp, wholeNumber } from '../../../../shared/schemas.ts';
import { ruleInput } from '../plans/fields.ts';
import { faultOfResource, type Resource, resourceFields } from '../resource.ts';
import { pageUrl, TEASER_MODES } from '../settings.ts';
import { DRIP_TYPES } from '../tables.ts';
import { faultOfNamedId, faultOfPattern } from './named-ids.ts';

const MAX_PLANS = 200;

const pattern = requiredText(191).check(({ value, issues }) => {
  const message = faultOfPattern(value);
  if (message) issues.push({ code: 'custom', message, input: value });
});

const settingFields = {
  action: z.enum(['message', 'redirect', 'login', 'filter_results']).nullable(),
  message: requiredText(5000).nullable(),
  redirect_url: pageUrl.nullable(),
  button_text: requiredText(200).nullable(),
  button_url: pageUrl.nullable(),
  teaser_mode: z.enum(TEASER_MODES).nullable(),
  teaser_words: wholeNumber(1, 500).nullable(),
  teaser_text: requiredText(5000).nullable(),
  inheritance_mode: z.enum(['all_posts', 'none']).nullable().describe("Whether a term's posts are locked with it"),
  comment_mode: z.enum(['hide_all', 'disable_posting', 'show_count']).nullable(),
  visibility: z.enum(['members_only', 'non_members_only', 'specific_plans', 'logged_in', 'logged_out']).nullable(),
  replacement_text: requiredText(200).nullable(),
  replacement_url: pageUrl.nullable(),
  exclusions: z.array(pattern).max(50).nullable().describe('Patterns of the paths that stay open'),
};

export type Settings = z.infer<z.ZodObject<typeof settingFields>>;
type SettingName = keyof Settings;

export const SETTING_NAMES = Object.keys(settingFields) as SettingName[];

const REFUSAL: SettingName[] = ['action', 'message', 'redirect_url', 'button_text', 'button_url'];
const OF_POSTS: SettingName[] = [...REFUSAL, 'teaser_mode', 'teaser_words', 'teaser_text'];

const SETTINGS_BY_TYPE = new Map<string, SettingName[]>([
  ['url_pattern', [...REFUSAL, 'exclusions']],
  ['special_page', REFUSAL],
  ['menu_item', ['visibility', 'replacement_text', 'replacement_url']],
  ['comment', ['comment_mode', 'message']],
  ['post', OF_POSTS],
  ['page', OF_POSTS],
  ['attachment', OF_POSTS],
]);

// Only WordPress knows whether any other name is a post type or a taxonomy.
const settingsOf = (type: string) => SETTINGS_BY_TYPE.get(type) ?? [...OF_POSTS, 'inheritance_mode'];

const drip = z.strictObject({
  plan_id: recordId,
  drip_type: ruleInput.shape.drip_type,
  drip_delay_days: ruleInput.shape.drip_delay_days,
  drip_date: ruleInput.shape.drip_date,
});

function checkId({ value, issues }: z.core.ParsePayload<Resource>): void {
  const message = faultOfResource(value) ?? faultOfNamedId(value);
  if (message) issues.push({ code: 'custom', path: ['resource_id'], message, input: value.resource_id });
}

export const resourceInput = z.strictObject(resourceFields).check(checkId);

export const protectionInput = z
  .strictObject({
    ...resourceFields,
    plan_ids: z.array(recordId).max(MAX_PLANS).optional().describe('All the plans that open it'),
    drip: z.array(drip).max(MAX_PLANS).optional().describe('A plan that is not named keeps its drip'),
    ...z.object(settingFields).partial().shape,
  })
  .check(checkId, ({ value, issues }) => {
    const refuse = (name: SettingName, message: string) =>
      issues.push({ code: 'custom', path: [name], message, input: value[name] });
    for (const name of SETTING_NAMES) {
      const isMisplaced = value[name] != null && !settingsOf(value.resource_type).includes(name);
      if (isMisplaced) refuse(name, `does not apply to ${value.resource_type}`);
    }
    if (value.action === 'filter_results' && value.resource_type !== 'special_page') {
      refuse('action', 'can be filter_results only for a special_page');
    }
  });
export type ProtectionInput = z.infer<typeof protectionInput>;

export const protectionView = z.object({
  id: z.number().nullable().describe('Null when only plans name the resource, or nothing does'),
  resource_type: z.string(),
  resource_id: z.string(),
  plan_ids: z.array(z.number()),
  drip: z.array(
    z.object({
      plan_id: z.number(),
      drip_type: z.enum(DRIP_TYPES),
      drip_delay_days: z.number(),
      drip_date: timestamp.nullable(),
    }),
  ),
  ...settingFields,
  updated_at: timestamp.nullable(),
});
export type ProtectionView = z.infer<typeof protectionView>;
