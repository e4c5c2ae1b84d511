import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ACTIVE, nextState } from '../../sidecar/modules/entitlements/lifecycle.ts';
import { stateOf, withSighting } from '../../sidecar/modules/orders/order-state.ts';

const NOTHING_SEEN = { paid_seen_at: null, cancelled_seen_at: null, refunded_seen_at: null };
const stateAfter = (sightings) => stateOf(sightings.reduce(withSighting, NOTHING_SEEN));

const sighting = fc.record({
  state: fc.constantFrom('unpaid', 'paid', 'cancelled', 'refunded'),
  seenAt: fc.nat(3).map((second) => new Date(second * 1000)),
  paidAt: fc.constantFrom(undefined, new Date(0)),
});

test("an order's state does not depend on the order or number of deliveries", () => {
  const histories = fc.array(sighting, { maxLength: 6 }).chain((history) => {
    const twice = [...history, ...history];
    return fc.tuple(fc.constant(history), fc.shuffledSubarray(twice, { minLength: twice.length }));
  });
  const property = fc.property(histories, ([history, delivered]) => {
    expect(stateAfter(delivered)).toBe(stateAfter(history));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('within one second, a cancellation beats only a payment that it knows of', () => {
  const seenAt = new Date(0);
  const paid = { state: 'paid', seenAt, paidAt: seenAt };
  expect(stateAfter([paid, { state: 'cancelled', seenAt, paidAt: seenAt }])).toBe('cancelled');
  expect(stateAfter([paid, { state: 'cancelled', seenAt, paidAt: undefined }])).toBe('paid');
});

test("nothing that the store reports undoes a refund or an admin's cancellation", () => {
  const reports = fc.array(fc.constantFrom('order_paid', 'order_cancelled', 'order_refunded'));
  const property = fc.property(
    reports,
    fc.constantFrom('order_refunded', 'admin_cancelled'),
    reports,
    (before, final, after) => {
      const state = [...before, final, ...after].reduce((soFar, trigger) => nextState(soFar, trigger) ?? soFar, ACTIVE);
      expect(state.status).toBe('cancelled');
      expect(nextState(state, 'admin_reinstated')).toEqual(ACTIVE);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
