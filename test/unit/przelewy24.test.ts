import { describe, expect, test } from 'vitest';
import { parseWire, signatureOf, toWire } from '../../sidecar/adapters/przelewy24/wire.ts';
import { parseConfig, settingsIn } from '../../sidecar/platform/config/config.ts';

describe("Przelewy24's signatures", () => {
  test('match the one that PHP makes of a registration', () => {
    const fields = { sessionId: 'sub/42-żółć', merchantId: 11111, amount: 4900n, currency: 'PLN' };
    expect(signatureOf(fields, '0123456789abcdef')).toBe(
      '3ecb8f36877baf19634736bbeb4049ca8f0c5dc024761697a9776ec01d509572a992c1e4cc835652b2dfb04243f6d20e',
    );
  });

  test('escape line separators as PHP does, and keep all 64 bits of an order id', () => {
    const json = '{"statement":"a\\u2028b\\u2029 \\"orderId\\":1","orderId":9223372036854775807}';
    const { statement, orderId } = parseWire(json);
    expect(toWire({ statement, orderId: BigInt(orderId), unset: undefined })).toBe(json);
  });
});

describe("Przelewy24's settings", () => {
  const keys = { GATEHOUSE_P24_MERCHANT_ID: '11111', GATEHOUSE_P24_API_KEY: 'key', GATEHOUSE_P24_CRC_KEY: ' crc\n' };
  const read = (variables) =>
    parseConfig(settingsIn({ GATEHOUSE_DATABASE_URL: 'mysql://shop@db.example/wp', ...variables })).przelewy24;

  test('are optional, and need only the id and the two keys', () => {
    expect(read({ GATEHOUSE_P24_API_KEY: '' })).toBeUndefined();
    expect(read(keys)).toEqual({
      ...{ url: 'https://secure.przelewy24.pl', merchantId: 11111, posId: 11111 },
      ...{ apiKey: 'key', crcKey: 'crc', currencies: ['PLN'] },
    });
    expect(read({ ...keys, GATEHOUSE_P24_CURRENCIES: 'pln, eur' }).currencies).toEqual(['PLN', 'EUR']);
    expect(() => read({ GATEHOUSE_P24_API_KEY: 'key' })).toThrow(/MERCHANT_ID is required.*CRC_KEY is required/s);
  });

  test.each([
    ['GATEHOUSE_P24_MERCHANT_ID', 'hunter2'],
    ['GATEHOUSE_P24_API_KEY', 'hunter 2'],
    ['GATEHOUSE_P24_CURRENCIES', 'PLN,JPY'],
    ['GATEHOUSE_P24_URL', 'https://shop:hunter2@p24.example'],
    ['GATEHOUSE_P24_NOTIFICATION_URL', 'shop.example/hook'],
  ])('a bad %s is named, and its value is not repeated', (name, value) => {
    expect(() => read({ ...keys, [name]: value })).toThrow(`${name} must`);
    expect(() => read({ ...keys, [name]: value })).not.toThrow(value);
  });
});
