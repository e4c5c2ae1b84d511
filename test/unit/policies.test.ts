import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FIELDS, LEVELS, POLICIES, resolvePolicies } from '../../shared/policies/index.ts';

const valuesByLevel = fc.record(Object.fromEntries(LEVELS.map((level) => [level, fc.nat(2)])), { requiredKeys: [] });

test('the most specific level with a value wins, and overrides all the others in order', () => {
  const property = fc.property(valuesByLevel, (values) => {
    const entries = Object.entries(values).map(([level, value]) => [level, new Map([['trial.duration_days', value]])]);
    const { value, level, overrides } = resolvePolicies(Object.fromEntries(entries), 'PLG').trial.duration_days;
    const set = LEVELS.filter((name) => name in values).map((name) => ({ value: values[name], level: name }));
    expect([{ value, level }, ...overrides]).toEqual([...set, { value: 14, level: 'default' }]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('every default is a value that its own field accepts', () => {
  for (const { schema, default: value, classDefaults = {} } of FIELDS.values()) {
    for (const one of [value, ...Object.values(classDefaults)]) expect(schema.parse(one)).toEqual(one);
  }
});

function row([name, { default: value, classDefaults = {}, accepts, description }]) {
  const byClass = Object.entries(classDefaults).map((entry) => `; ${entry.join(' ')}`);
  return `| \`${name}\` | ${[value].flat().join(', ')}${byClass.join('')} | ${accepts} | ${description} |`;
}

// `npm test -- test/unit/policies.test.ts --update` rewrites the page.
test("the manual's table is the one that the definitions give", async () => {
  const heading = '| Field | Default | Values | Meaning |\n|---|---|---|---|';
  const tables = Object.entries(POLICIES).map(
    ([policy, fields]) => `## ${policy}\n\n${heading}\n${Object.entries(fields).map(row).join('\n')}\n`,
  );
  const intro = 'Made from `shared/policies/definitions.ts`. [Policies](policies.md) says how to set them.';
  await expect(`# Policy fields\n\n${intro}\n\n${tables.join('\n')}`).toMatchFileSnapshot(
    '../../docs/policy-fields.md',
  );
});
