import { z } from 'zod';
import { addPeriod, localDate, localSpan } from '../../../../shared/calendar.ts';
import type { Condition, Field, Test } from '../../../modules/licensing/index.ts';
import { invalidField } from '../../../platform/errors.ts';

type Kind = 'number' | 'text' | 'status' | 'date';

/** FluentCart's names for what can be filtered and sorted by. */
export const COLUMNS = new Map<string, readonly [Field, Kind]>([
  ['id', ['id', 'number']],
  ['status', ['status', 'status']],
  ['license_key', ['license_key', 'text']],
  ['key', ['license_key', 'text']],
  ['limit', ['activation_limit', 'number']],
  ['activation_count', ['activation_count', 'number']],
  ['product_id', ['product_id', 'number']],
  ['variation_id', ['variation_id', 'number']],
  ['product', ['variation_id', 'number']],
  ['order_id', ['order_id', 'number']],
  ['subscription_id', ['subscription_id', 'number']],
  ['customer_id', ['customer_id', 'number']],
  ['customer_first_name', ['first_name', 'text']],
  ['customer_last_name', ['last_name', 'text']],
  ['expiration_date', ['expires_at', 'date']],
  ['created_at', ['created_at', 'date']],
  ['updated_at', ['updated_at', 'date']],
]);

export const SITE_COLUMNS: typeof COLUMNS = new Map([
  ...[...COLUMNS].filter(([name]) => !['id', 'created_at', 'updated_at'].includes(name)),
  ['site_url', ['address', 'text']],
  ['server_version', ['server_version', 'text']],
  ['platform_version', ['platform_version', 'text']],
  ['last_update_version', ['product_version', 'text']],
  ['is_local', ['is_local', 'number']],
  ['last_activity', ['last_seen_at', 'date']],
]);

const STATUSES = ['active', 'expired', 'disabled'];

/** Each stands for its opposite, negated. */
const NEGATIONS = new Map(Object.entries({ '!=': '=', not_in: 'in', not_contains: 'contains', not_null: 'is_null' }));

export interface FilterContext {
  now: Date;
  timeZone: string;
  /** The query parameter to name in an error. */
  parameter: string;
  /** The licence list's by default. */
  columns?: typeof COLUMNS;
}

type Refuse = (cause: string) => never;

const isComparison = (operator: string): operator is '<' | '<=' | '>' | '>=' => /^[<>]=?$/.test(operator);

function numberTest(operator: string, values: string[], refuse: Refuse): Test | undefined {
  const numbers = values.map((value) => (/^\d{1,15}$/.test(value) ? Number(value) : refuse('needs whole numbers')));
  const [from = 0, to = 0] = numbers;
  if (isComparison(operator)) return { is: operator, value: from };
  if (operator === '::' && numbers.length === 2) return { is: 'between', from, to };
  return ['=', 'in', 'contains'].includes(operator) ? { is: 'one_of', values: numbers } : undefined;
}

function textTest(operator: string, values: string[], isList: boolean, refuse: Refuse): Test | undefined {
  const [value = ''] = values;
  if (['in', 'contains'].includes(operator))
    return isList ? { is: 'one_of', values } : { is: 'containing', text: value };
  if (operator !== '=') return undefined;
  const [, before, text, after] = /^(\**)(.*?)(\**)$/s.exec(value) ?? [];
  if (!text) return refuse('needs a value');
  if (!before && !after) return { is: 'one_of', values };
  return { is: before && after ? 'containing' : before ? 'ending_with' : 'starting_with', text };
}

function dateTest(
  operator: string,
  values: string[],
  { now, timeZone }: FilterContext,
  refuse: Refuse,
): Test | undefined {
  const span = (text = '') => localSpan(text, timeZone) ?? refuse('needs a date like 2030-01-31');
  const dayAgo = (days = '') =>
    span(
      localDate(
        addPeriod(
          now,
          { unit: 'day', value: /^\d{1,5}$/.test(days) ? -days : refuse('needs a number of days') },
          timeZone,
        ),
        timeZone,
      ),
    );
  const [first, second] = values;
  switch (operator) {
    case 'before':
    case '<':
      return { is: '<', value: span(first).start };
    case 'after':
    case '>':
      return { is: '>', value: span(first).end };
    case '<=':
      return { is: operator, value: span(first).end };
    case '>=':
      return { is: operator, value: span(first).start };
    case 'date_equal':
    case '=':
    case '::':
      return { is: 'between', from: span(first).start, to: span(second ?? first).end };
    case 'days_before':
      return { is: '<=', value: dayAgo(first).end };
    case 'days_within':
      return { is: 'between', from: dayAgo(first).start, to: dayAgo('0').end };
    default:
      return undefined;
  }
}

/** A filter that cannot be understood is refused. Skipping it, as FluentCart does, would list every licence. */
function toCondition(name: string, givenOperator: string, value: string | string[], context: FilterContext): Condition {
  const refuse: Refuse = (cause) => {
    throw invalidField(context.parameter, `has a filter on ${name.slice(0, 64)} that ${cause}`);
  };
  const [field, kind] = (context.columns ?? COLUMNS).get(name) ?? refuse('does not exist');
  const negated = NEGATIONS.has(givenOperator);
  const operator = NEGATIONS.get(givenOperator) ?? givenOperator;
  if (operator === 'is_null') return { field, negated, is: 'empty' };

  const values = [value].flat().map((each) => each.trim());
  if (values.length === 0 || values.includes('')) refuse('needs a value');
  if (kind === 'status' && !values.every((status) => STATUSES.includes(status)))
    refuse(`takes only ${STATUSES.join(', ')}`);
  const tests = {
    number: () => numberTest(operator, values, refuse),
    date: () => dateTest(operator, values, context, refuse),
    text: () => textTest(operator, values, Array.isArray(value), refuse),
    status: () => textTest(operator, values, true, refuse),
  };
  return { field, negated, ...(tests[kind]() ?? refuse(`cannot use ${givenOperator}`)) };
}

/** Like `license_key = abc*` or `limit :: 2-5`. Undefined when the search is plain text. */
export function parseOperatorSearch(search: string, context: FilterContext): Condition | undefined {
  const [, name = '', operator = '', value = ''] = /^(\w+)\s*(!=|>=|<=|::|[=<>])(.*)$/s.exec(search) ?? [];
  if (!COLUMNS.has(name.toLowerCase())) return undefined;
  const range = operator === '::' && /^\s*(\d+|\d{4}-\d\d-\d\d)\s*-\s*(\d+|\d{4}-\d\d-\d\d)\s*$/.exec(value)?.slice(1);
  return toCondition(name.toLowerCase(), operator, range || value, context);
}

const scalar = z.union([z.string().max(500), z.number().transform(String)]);

const filterItem = z.object({
  source: z.tuple([z.string(), z.string()]),
  operator: z.string().max(20),
  value: z.union([scalar, z.array(scalar).max(500)]).nullish(),
});

export const filterGroup = z.array(filterItem).min(1, 'must not be empty').max(20);

export const filterGroups = z.array(filterGroup).min(1, 'must not be empty').max(20);

export function toGroups(groups: z.infer<typeof filterGroups>, context: FilterContext): Condition[][] {
  return groups.map((group) =>
    group.map(({ source, operator, value }) => toCondition(source[1], operator, value ?? '', context)),
  );
}
