import { isTimeZone } from '../../../shared/calendar.ts';
import type { Site } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { errorCode } from '../../platform/errors.ts';

const OPTION_NAMES = ['home', 'blogname', 'admin_email', 'timezone_string', 'gmt_offset'];

const ENTITIES: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&quot;': '"', '&#039;': "'" };

/** For text that WordPress stores already escaped, like the site's name. */
export const unescapeHtml = (html: string) => html.replace(/&#?\w+;/g, (entity) => ENTITIES[entity] ?? entity);

/** Empty until WordPress is installed, which in a new set of containers happens after the sidecar starts. */
async function readOptions(db: Db): Promise<Record<string, string>> {
  try {
    const rows = await db
      .selectFrom('wp_options')
      .select(['option_name', 'option_value'])
      .where('option_name', 'in', OPTION_NAMES)
      .execute();
    return Object.fromEntries(rows.map((row) => [row.option_name, row.option_value]));
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return {};
    throw error;
  }
}

/** A site has either a named zone or an offset in hours, like -3.5. */
function timeZoneOf(name: string | undefined, offsetHours: string | undefined): string {
  if (name && isTimeZone(name)) return name;
  const minutes = Math.round(Number(offsetHours) * 60);
  const pad = (part: number) => String(Math.trunc(Math.abs(part))).padStart(2, '0');
  const offset = `${minutes < 0 ? '-' : '+'}${pad(minutes / 60)}:${pad(minutes % 60)}`;
  return isTimeZone(offset) ? offset : 'UTC';
}

export async function readSite(db: Db, publicUrl: string | undefined): Promise<Site> {
  const options = await readOptions(db);
  return {
    url: publicUrl ?? (options.home ?? '').replace(/\/+$/, ''),
    name: unescapeHtml(options.blogname ?? ''),
    adminEmail: options.admin_email ?? '',
    timeZone: timeZoneOf(options.timezone_string, options.gmt_offset),
  };
}
