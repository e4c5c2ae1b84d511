import { z } from 'zod';
import { dataOf } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { readSetting, writeSetting } from '../../platform/settings.ts';
import { termsText, validDays } from './fields.ts';

const SETTING = 'quote_settings';

const settings = z.strictObject({ valid_days: validDays.default(30), terms: termsText.default('') });

export const readQuoteSettings = async (db: Db) => settings.parse(JSON.parse((await readSetting(db, SETTING)) ?? '{}'));

export const settingsRoutes: Route[] = [
  readRoute({
    path: '/v1/quote-settings',
    summary: 'Show what new quotes start with',
    access: 'quotes:read',
    response: dataOf(settings),
    handle: async ({ db }) => ({ data: await readQuoteSettings(db) }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/quote-settings',
    summary: 'Set what new quotes start with',
    access: 'quotes:write',
    body: jsonBody(settings),
    response: dataOf(settings),
    async handle({ db, audit }, { body }) {
      await writeSetting(db, SETTING, JSON.stringify(body));
      await audit('quote_settings.saved', 'settings:quotes', { valid_days: body.valid_days });
      return { data: body };
    },
  }),
];
