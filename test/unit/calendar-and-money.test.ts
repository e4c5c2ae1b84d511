import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addPeriod, parseInstant } from '../../shared/calendar.ts';
import { currencyDecimals, toMinorUnits } from '../../shared/money.ts';

test.each([
  ['2027-01-31T10:00:00Z', 1, 'month', 'UTC', '2027-02-28T10:00:00Z'],
  ['2028-02-29T10:00:00Z', 1, 'year', 'UTC', '2029-02-28T10:00:00Z'],
  ['2027-03-27T11:00:00Z', 1, 'day', 'Europe/Berlin', '2027-03-28T10:00:00Z'],
  ['2027-01-30T23:30:00Z', 1, 'month', '+01:00', '2027-02-27T23:30:00Z'],
  ['2027-01-01T00:00:00Z', 2, 'week', 'UTC', '2027-01-15T00:00:00Z'],
])('%s plus %i %s in %s is %s', (start, value, unit, zone, end) => {
  expect(addPeriod(new Date(start), { unit, value }, zone)).toEqual(new Date(end));
});

test.each([
  ['2030-01-31', '2030-02-01T02:59:59Z'],
  ['2030-01-31 12:00:00', '2030-01-31T12:00:00Z'],
  ['2030-01-31T12:00:00+02:00', '2030-01-31T10:00:00Z'],
])('in São Paulo, %s is %s', (text, instant) => {
  expect(parseInstant(text, 'America/Sao_Paulo')).toEqual(new Date(instant));
});

test.each(['2030-02-30', '31/01/2030', '2030-01-31T25:00', 'tomorrow', ''])('"%s" is no date', (text) => {
  expect(parseInstant(text, 'UTC')).toBeUndefined();
});

test.each([
  ['60.10', 'USD', 6010n],
  ['8.20', 'usd', 820n],
  ['1.005', 'EUR', 101n],
  ['-10.00', 'USD', -1000n],
  ['1500.00', 'JPY', 1500n],
  ['1.25', 'KWD', 1250n],
  ['90071992547409.93', 'USD', 9007199254740993n],
])('%s %s is %s minor units', (amount, currency, minor) => {
  expect(toMinorUnits(amount, currency)).toBe(minor);
});

test('any amount survives being written as a decimal', () => {
  const property = fc.property(fc.bigInt(0n, 10n ** 18n), fc.constantFrom('USD', 'JPY', 'KWD'), (minor, currency) => {
    const decimals = currencyDecimals(currency);
    const scale = 10n ** BigInt(decimals);
    expect(toMinorUnits(`${minor / scale}.${String(minor % scale).padStart(decimals, '0')}`, currency)).toBe(minor);
  });
  fc.assert(property, { seed: 1 });
});
