import { z } from 'zod';
import { isTimeZone } from '../../../../shared/calendar.ts';
import { recordId, text, wholeNumber } from '../../../../shared/schemas.ts';
import { LICENSE_VIEWS, type LicenseSearch, licenseView } from '../../../modules/licensing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { invalidField } from '../../../platform/errors.ts';
import { validate } from '../../../platform/validate.ts';
import {
  COLUMNS,
  type FilterContext,
  filterGroup,
  filterGroups,
  parseOperatorSearch,
  toGroups,
} from './license-filters.ts';
import { RELATION_NAMES, withoutParts } from './license-relations.ts';

const list = <Item extends z.ZodType>(item: Item, tidy = (part: string) => part) =>
  z
    .preprocess(
      (value) =>
        [value].flat().flatMap((part) =>
          tidy(String(part))
            .split(',')
            .map((each) => each.trim()),
        ),
      z.array(item).max(200),
    )
    .default([]);

/** PHP writes lists as `with[]=a` or `with[0]=a`, and forms send the fields that are left blank. */
export function foldQuery(query: unknown): object {
  const folded = new Map<string, unknown>();
  for (const [key, value] of Object.entries(query as object)) {
    const name = key.replace(/\[\d*\]$/, '');
    if (value !== '') folded.set(name, folded.has(name) ? [folded.get(name), value].flat() : value);
  }
  return Object.fromEntries(folded);
}

export const paging = {
  page: wholeNumber(1, 1_000_000_000).default(1),
  per_page: wholeNumber(1, 200).default(10),
  query_timestamp: z.string().optional().describe("FluentCart's screens send it to get past caches"),
};

export const pagingQuery = z.preprocess(foldQuery, z.strictObject(paging));

export const searching = {
  ...paging,
  search: text(500).optional(),
  sort_type: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['asc', 'desc']))
    .default('desc'),
  filter_type: z.enum(['simple', 'advanced']).optional(),
  advanced_filters: text(20_000).optional().describe('JSON: a list of groups, one of which must match in full'),
  user_tz: text(64).refine(isTimeZone, 'must be a time zone like America/New_York').optional(),
};

export const listQuery = z.preprocess(
  foldQuery,
  z.strictObject({
    ...searching,
    sort_by: z.enum([...COLUMNS.keys()]).default('id'),
    active_view: z.enum([...LICENSE_VIEWS, 'all']).default('all'),
    restrictions: text(20_000)
      .optional()
      .describe('JSON: one group, which binds include_ids too. The plugin sets it for site code'),
    with: list(z.enum(RELATION_NAMES), withoutParts),
    select: list(licenseView.keyof()),
    scopes: list(z.enum(LICENSE_VIEWS)),
    include_ids: list(recordId),
    limit: wholeNumber(1, 200).optional().describe('Stands in for per_page'),
    offset: wholeNumber(0).optional().describe('Stands in for page'),
  }),
);
export type ListQuery = z.infer<typeof listQuery>;

function parseFilters<Filters>(name: string, json: string | undefined, schema: z.ZodType<Filters>): Filters {
  let filters: unknown;
  try {
    filters = json && JSON.parse(json);
  } catch {
    throw invalidField(name, 'must be JSON');
  }
  return validate(z.object({ [name]: schema }), { [name]: filters }, 'query')[name] as Filters;
}

export function advancedGroups(
  query: z.infer<z.ZodObject<typeof searching>>,
  context: Omit<FilterContext, 'parameter'>,
) {
  const parameter = 'advanced_filters';
  const isAdvanced = query.filter_type ? query.filter_type === 'advanced' : query[parameter] !== undefined;
  return isAdvanced
    ? toGroups(parseFilters(parameter, query[parameter], filterGroups), { ...context, parameter })
    : undefined;
}

export async function toSearch(context: Context, query: ListQuery): Promise<LicenseSearch> {
  const time = { now: context.now, timeZone: query.user_tz ?? (await context.site()).timeZone };
  const condition = query.search ? parseOperatorSearch(query.search, { ...time, parameter: 'search' }) : undefined;
  const limit = query.limit ?? query.per_page;
  return {
    text: condition ? undefined : query.search,
    conditions: condition ? [condition] : [],
    views: query.active_view === 'all' ? query.scopes : [query.active_view, ...query.scopes],
    groups: advancedGroups(query, time),
    alsoIds: query.include_ids,
    restrictions: query.restrictions
      ? toGroups([parseFilters('restrictions', query.restrictions, filterGroup)], {
          ...time,
          timeZone: 'UTC',
          parameter: 'restrictions',
        }).flat()
      : [],
    sort: { field: COLUMNS.get(query.sort_by)?.[0] ?? 'id', direction: query.sort_type },
    offset: query.offset ?? (query.page - 1) * limit,
    limit,
  };
}
