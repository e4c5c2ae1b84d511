import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nextDayOfMonth } from '../../shared/calendar.ts';
import { datesOf, spansOf } from '../../sidecar/modules/memberships/grants/dates.ts';
import { DAY_MS, FOR_EVER } from '../../sidecar/modules/memberships/instants.ts';

describe('the billing anchor', () => {
  it.each([
    ['2027-01-31T12:00:00Z', 31, ['2027-02-28', '2027-03-31', '2027-04-30', '2027-05-31']],
    ['2028-01-05T12:00:00Z', 31, ['2028-01-31', '2028-02-29', '2028-03-31']],
    ['2027-12-20T12:00:00Z', 20, ['2028-01-20', '2028-02-20']],
  ])('from %s on day %i falls on %j', (start, day, dates) => {
    let due = new Date(start);
    for (const date of dates) {
      due = nextDayOfMonth(due, day, 'UTC');
      expect(due.toISOString()).toBe(`${date}T23:59:59.000Z`);
    }
  });

  it("goes by the site's day", () => {
    const lateOnThe19th = new Date('2027-03-20T01:00:00Z');
    expect(nextDayOfMonth(lateOnThe19th, 20, 'America/Sao_Paulo').toISOString()).toBe('2027-03-21T02:59:59.000Z');
  });
});

describe("a grant's dates", () => {
  const instant = fc.integer({ min: 0, max: 400 }).map((days) => Date.UTC(2030, 0, 1, 12) + days * DAY_MS);
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
  const stop = fc.record({ at: instant, reason: fc.constant('why'), hasGrace: fc.boolean() });
  const facts = fc.record({
    since: fc.constant(Date.UTC(2030, 0, 1)),
    duration: fc.oneof(
      fc.constantFrom({ type: 'lifetime' }, { type: 'subscription_mirror' }),
      fc.record({ type: fc.constant('fixed_days'), days: fc.integer({ min: 1, max: 90 }) }),
      fc.record({ type: fc.constant('fixed_anchor'), day: fc.integer({ min: 1, max: 31 }) }),
    ),
    term_ends_at: fc.oneof(fc.constant(FOR_EVER), instant),
    grace_days: fc.integer({ min: 0, max: 30 }),
    payments: fc.array(instant, { minLength: 1, maxLength: 3 }),
    revoked: maybe(stop),
    sale: fc.record({
      paid_until: instant,
      awaited_until: maybe(instant),
      suspended: maybe(stop),
      cancelled: maybe(stop),
    }),
  });
  const sources = fc.array(
    facts.map((one) => {
      const periods = one.payments.map((at) => ({ at, duration: one.duration }));
      return { type: 'order', facts: { ...one, sale: { ...one.sale, periods } } };
    }),
    { minLength: 1, maxLength: 4 },
  );
  const spans = (all) => spansOf(all, 'Europe/Warsaw');
  const openUntil = (all) => datesOf(spans(all), false).open_until.getTime();
  const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 8, numRuns: 300 });

  it("never pass a source's term, whatever grace or waiting there is", () =>
    holds(sources, (all) => {
      for (const span of spans(all))
        expect(Math.max(span.openUntil, span.pausedUntil)).toBeLessThanOrEqual(span.source.facts.term_ends_at);
    }));

  it('are never shortened by one more purchase', () =>
    holds(sources, sources, (held, [more]) => {
      expect(openUntil([...held, more])).toBeGreaterThanOrEqual(openUntil(held));
    }));

  it('end before the second of a refund', () =>
    holds(sources, instant, (all, at) => {
      const refunded = all.map(({ type, facts: one }) => ({
        type,
        facts: { ...one, sale: { ...one.sale, cancelled: { at, reason: 'refund' } } },
      }));
      for (const span of spans(refunded)) expect(Math.max(span.openUntil, span.pausedUntil)).toBeLessThan(at);
    }));

  it('give every day that was bought before the last ran out', () =>
    holds(fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1, maxLength: 6 }), (lengths) => {
      const since = Date.UTC(2030, 0, 1);
      const bought = lengths.map((days, index) => ({
        type: 'order',
        facts: {
          since,
          duration: { type: 'fixed_days', days },
          term_ends_at: FOR_EVER,
          payments: [since + index * 1000],
          sale: { periods: [{ at: since + index * 1000, duration: { type: 'fixed_days', days } }] },
        },
      }));
      expect(datesOf(spansOf(bought, 'UTC'), false).expires_at.getTime()).toBe(
        since + lengths.reduce((a, b) => a + b) * DAY_MS,
      );
    }));
});
