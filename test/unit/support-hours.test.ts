import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addSupportTime, supportTimeBetween } from '../../sidecar/modules/services/requests/support-hours.ts';

const [QUARTER, HOUR] = [900_000, 3_600_000];

test.each([
  ['business', 'UTC', '2027-01-04T09:00Z', 8, '2027-01-04T17:00Z'],
  ['business', 'UTC', '2027-01-08T16:00Z', 2, '2027-01-11T10:00Z'],
  ['business', 'UTC', '2027-01-09T12:00Z', 40, '2027-01-15T17:00Z'],
  ['business', '-03:30', '2027-01-04T20:30Z', 1, '2027-01-05T13:30Z'],
  // Warsaw's clocks go forward on 28 March, and back on 31 October.
  ['business', 'Europe/Warsaw', '2027-03-26T15:00Z', 2, '2027-03-29T08:00Z'],
  ['business', 'Europe/Warsaw', '2027-10-29T14:00Z', 2, '2027-11-01T09:00Z'],
  ['extended', 'Europe/Warsaw', '2027-03-26T18:00Z', 14, '2027-03-29T07:00Z'],
  ['24x7', 'Europe/Warsaw', '2027-03-27T12:00Z', 24, '2027-03-28T12:00Z'],
])('%s hours in %s: %s and %i more is %s', (hours, timeZone, start, added, end) => {
  expect(addSupportTime(new Date(start), added * HOUR, { hours, timeZone })).toEqual(new Date(end));
});

/** Walks a quarter of an hour at a time, and asks the platform's own calendar whether support is open. */
function walk(start, quarters, { hours, timeZone }) {
  const format = new Intl.DateTimeFormat('en', { timeZone, weekday: 'short', hour: 'numeric', hourCycle: 'h23' });
  function isOpen(instant) {
    const [day, hour] = format.format(instant).split(/\W+/);
    if (hours === 'business') return !['Sat', 'Sun'].includes(day) && hour >= 9 && hour < 17;
    return hours === '24x7' || (day !== 'Sun' && hour >= 8 && hour < 20);
  }
  let at = start.getTime();
  for (let left = quarters; left > 0; at += QUARTER) if (isOpen(at)) left--;
  return new Date(at);
}

test('deadlines agree with a walk along the clock, also when the time is spent in two parts', () => {
  const calendars = fc.record({
    hours: fc.constantFrom('business', 'extended', '24x7'),
    timeZone: fc.constantFrom(
      'Europe/Warsaw',
      'America/New_York',
      'Australia/Lord_Howe',
      'Asia/Kathmandu',
      'America/Santiago',
      'Africa/Cairo',
    ),
  });
  // The weeks in which those zones change their clocks.
  const weeks = fc.constantFrom(
    '2027-03-08',
    '2027-03-22',
    '2027-03-29',
    '2027-04-26',
    '2027-08-30',
    '2027-09-27',
    '2027-10-25',
    '2027-11-01',
  );
  const quarters = fc.integer({ min: 1, max: 200 });
  fc.assert(
    fc.property(calendars, weeks, fc.nat(7 * 96), quarters, quarters, (calendar, week, offset, first, second) => {
      const start = new Date(Date.parse(week) + offset * QUARTER);
      const end = addSupportTime(start, (first + second) * QUARTER, calendar);
      expect(end).toEqual(walk(start, first + second, calendar));
      expect(addSupportTime(addSupportTime(start, first * QUARTER, calendar), second * QUARTER, calendar)).toEqual(end);
      expect(supportTimeBetween(start, end, calendar)).toBe((first + second) * QUARTER);
      expect(supportTimeBetween(end, start, calendar)).toBe(0);
    }),
    { seed: 8, numRuns: 60 },
  );
});
