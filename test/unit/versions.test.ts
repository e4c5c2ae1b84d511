import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareVersions } from '../../sidecar/modules/licensing/releases/versions.ts';

test("versions are ordered as PHP's version_compare orders them", () => {
  const number = fc.constantFrom('0', '1', '2', '10', '01');
  const suffix = fc.constantFrom('', '', '-dev', '-alpha', '-beta.1', 'b2', '-RC1', '-rc.2', '-pl1', '+build', '_1');
  const version = fc
    .tuple(fc.array(number, { minLength: 1, maxLength: 4 }), suffix)
    .map(([parts, end]) => parts.join('.') + end);
  const pairs = fc.sample(fc.tuple(version, version), { seed: 1, numRuns: 5000 });

  const code = 'echo json_encode(array_map(fn ($pair) => version_compare(...$pair), json_decode(fgets(STDIN))));';
  const verdicts = JSON.parse(execFileSync('php', ['-r', code], { input: JSON.stringify(pairs), encoding: 'utf8' }));
  expect(pairs.filter(([a, b], index) => compareVersions(a, b) !== verdicts[index])).toEqual([]);
});
