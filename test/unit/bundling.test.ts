import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bundlesOf } from '../../sidecar/modules/subscriptions/bills/bundles.ts';

const HOUR_MS = 3_600_000;
const mostly = (usual, other) => fc.oneof({ weight: 9, arbitrary: fc.constant(usual) }, fc.constant(other));

const criteria = fc.record({
  customer_id: mostly(1, 2),
  gateway: mostly('stripe_llc', 'stripe_br'),
  currency: mostly('USD', 'EUR'),
  method: fc.record({ ref: fc.constant('pm_1'), type: mostly('card', 'sepa_debit') }),
  setup: fc.record({
    collection: fc.constant('automatic'),
    capture: fc.record({ method: mostly('automatic', 'manual'), delay_hours: mostly(0, 2) }),
  }),
});

test('all that is due is in one bundle of at most five, with others that meet the seven criteria', () => {
  const candidates = fc.array(fc.tuple(criteria, fc.integer({ min: -30, max: 30 })), { maxLength: 40, size: 'max' });
  const property = fc.property(candidates, (given) => {
    const members = given.map(([shared, hours], id) => ({ ...shared, id, shared, term: { end: hours * HOUR_MS } }));
    const bundles = bundlesOf(members, new Date(0));
    const bundled = bundles.flat();
    expect(new Set(bundled).size).toBe(bundled.length);
    expect(members.filter((member) => member.term.end <= 0 && !bundled.includes(member))).toEqual([]);
    for (const [primary, ...others] of bundles) {
      expect([primary.term.end <= 0, others.length < 5]).toEqual([true, true]);
      for (const { shared, term } of others) {
        expect(shared).toEqual(primary.shared);
        expect(term.end >= primary.term.end && term.end <= primary.term.end + 24 * HOUR_MS).toBe(true);
      }
    }
  });
  fc.assert(property, { seed: 7, numRuns: 200 });
});
