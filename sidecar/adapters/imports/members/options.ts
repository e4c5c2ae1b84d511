import { z } from 'zod';
import { isTimeZone } from '../../../../shared/calendar.ts';
import { requiredText, text } from '../../../../shared/schemas.ts';
import { CONFLICT_MODES } from '../../../modules/memberships/index.ts';
import { DATE_ORDERS } from '../csv/dates.ts';
import { MEMBER_FIELDS } from './columns.ts';

const flag = z.union([z.boolean(), z.stringbool()], { error: 'must be 1 or 0' });

const byField = z.partialRecord(z.enum(MEMBER_FIELDS), text(255), {
  error: `takes the fields ${MEMBER_FIELDS.join(', ')}`,
});

export const memberOptions = z.strictObject({
  dry_run: flag.default(false),
  mode: z.enum(CONFLICT_MODES).default('skip').describe('For a member who has the plan already'),
  create_users: flag.default(false),
  match_logins: flag
    .optional()
    .describe('Whether a login finds a user when the address does not. Default: unless users are created'),
  notify: flag
    .default(false)
    .describe('Whether current members are welcomed, and new accounts get a link to set a password'),
  map: z.record(requiredText(255), requiredText(100)).default({}).describe('map[LEVEL]=SLUG, :new or :skip'),
  column: byField.default({}).describe('column[FIELD]=HEADING'),
  default: byField.default({}).describe('default[FIELD]=VALUE, for empty cells or an absent column'),
  lifetime_word: requiredText(100).optional().describe("The file's word for no expiry"),
  date_order: z.enum(DATE_ORDERS).optional(),
  time_zone: text(64).refine(isTimeZone, 'must be a zone like Europe/Warsaw, UTC or +02:00').optional(),
  encoding: requiredText(40).optional(),
});
export type MemberOptions = z.infer<typeof memberOptions>;

/** Advice names options as the command spells them. This gives the query string's spelling. */
export const asQueryAdvice = (message: string) =>
  message
    .replace(/--map "(.*)=SLUG"$/, 'map[$1]=SLUG')
    .replace(/--(column|default) (\w+)=/g, '$1[$2]=')
    .replace(
      /--(date-order|time-zone|encoding|lifetime-word)\b( ?)/g,
      (_all, name, space) => name.replace('-', '_') + (space && '='),
    );
