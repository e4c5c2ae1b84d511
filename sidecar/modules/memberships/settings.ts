import { z } from 'zod';
import { dataOf, httpUrl, text, wholeNumber } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { readSetting, writeSetting } from '../../platform/settings.ts';

// The plugin reads this setting too. It is absent until it is first saved.
const SETTING = 'membership_settings';

export const TEASER_MODES = ['none', 'excerpt', 'more_tag', 'words', 'custom'] as const;

export const pageUrl = z.union([httpUrl, text(2000).regex(/^\/(?![/\\])\S*$/)], {
  error: 'must be an http or https URL, or a path like /pricing/',
});

export const MAILS = [
  'access_granted',
  'access_expiring',
  'access_expired',
  'access_revoked',
  'drip_unlocked',
  'membership_paused',
  'membership_resumed',
  'trial_expiring',
  'trial_converted',
] as const;
export type Mail = (typeof MAILS)[number];

const forEachMail = <Value>(value: Value) =>
  Object.fromEntries(MAILS.map((mail) => [`email_${mail}`, value])) as Record<`email_${Mail}`, Value>;

const message = text(5000).nullable();

const settingsView = z.strictObject({
  membership_mode: z.enum(['stack', 'exclusive', 'upgrade_only']).describe('What a new plan does to those held'),
  admin_bypass: z.boolean().describe('Whether administrators can open everything'),
  expiry_notice_days: wholeNumber(0, 365).describe('0 sends no notice'),
  trial_expiry_notice_days: wholeNumber(0, 365),
  default_protection_mode: z.enum(['message', 'redirect']),
  default_redirect_url: pageUrl.nullable(),
  default_teaser_mode: z.enum(TEASER_MODES).exclude(['custom']),
  hide_protected_in_archive: z.boolean(),
  inherit_comment_protection: z.boolean().describe("Whether a locked post's comments are locked with it"),
  message_logged_out: message.describe("Null for the plugin's own words"),
  message_no_access: message,
  message_paused: message,
  message_drip_locked: message,
  pricing_url: pageUrl.nullable(),
  account_url: pageUrl.nullable(),
  support_url: pageUrl.nullable(),
  ...forEachMail(z.boolean()),
});
export type Settings = z.infer<typeof settingsView>;

const DEFAULTS: Settings = {
  membership_mode: 'stack',
  admin_bypass: true,
  expiry_notice_days: 7,
  trial_expiry_notice_days: 3,
  default_protection_mode: 'message',
  default_redirect_url: null,
  default_teaser_mode: 'none',
  hide_protected_in_archive: false,
  inherit_comment_protection: true,
  message_logged_out: null,
  message_no_access: null,
  message_paused: null,
  message_drip_locked: null,
  pricing_url: null,
  account_url: null,
  support_url: null,
  ...forEachMail(true),
};

export const readSettings = async (db: Db): Promise<Settings> => ({
  ...DEFAULTS,
  ...JSON.parse((await readSetting(db, SETTING)) ?? '{}'),
});

export const NOTICE_DAYS_CHANGED = 'membership.notice_days_changed';

export const settingsRoutes: Route[] = [
  readRoute({
    path: '/v1/membership-settings',
    summary: "Show the site's membership settings",
    access: 'memberships:read',
    response: dataOf(settingsView),
    handle: async ({ db }) => ({ data: await readSettings(db) }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/membership-settings',
    summary: 'Change the membership settings that are given',
    access: 'memberships:write',
    body: jsonBody(settingsView.partial()),
    response: dataOf(settingsView),
    async handle({ db, audit, schedule }, { body }) {
      const before = await readSettings(db);
      const data = { ...before, ...body };
      await writeSetting(db, SETTING, JSON.stringify(data));
      await audit('membership_settings.saved', 'membership_settings', body);
      const notices = ['expiry_notice_days', 'trial_expiry_notice_days'] as const;
      if (notices.some((name) => data[name] > before[name])) await schedule(NOTICE_DAYS_CHANGED, {});
      return { data };
    },
  }),
];
