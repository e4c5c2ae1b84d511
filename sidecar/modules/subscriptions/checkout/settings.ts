import { invalidField } from '../../../platform/errors.ts';
import type { Gateway } from '../../gateways/index.ts';
import type { Setup } from '../model.ts';
import type { Settings } from './fields.ts';

const COLLECTIONS = { BILL_AUTOMATICALLY: 'automatic', SEND_INVOICE: 'invoiced' } as const;

export const settingsAtStart = {
  collection: 'automatic',
  days_until_due: 14,
  capture: { method: 'automatic', delay_hours: 0 },
  send_invoice: false,
  send_receipt: true,
  nickname: null,
  tags: {},
} satisfies Partial<Setup>;

const givenOr = <Value>(given: Value | undefined, standing: Value) => (given === undefined ? standing : given);

/** What is not given stays. */
export function withSettings(setup: Setup, given: Settings, gateway: Gateway | undefined): Setup {
  const { tax, capture } = setup;
  const collection = given.collection_method ? COLLECTIONS[given.collection_method] : setup.collection;
  const held = {
    method: given.capture_method ?? capture.method,
    delay_hours: given.capture_delay_hours ?? capture.delay_hours,
  };
  if (held.method === 'manual' && held.delay_hours > 0)
    throw invalidField('capture_delay_hours', 'must be 0 for manual capture');
  if ((held.method === 'manual' || held.delay_hours > 0) && gateway && !gateway.capture)
    throw invalidField(
      'capture_method',
      `must be automatic and without delay, since ${gateway.name} cannot hold money`,
    );
  return {
    ...setup,
    collection,
    capture: held,
    days_until_due: given.days_until_due ?? setup.days_until_due,
    send_invoice:
      given.send_invoice ?? (collection === setup.collection ? setup.send_invoice : collection === 'invoiced'),
    send_receipt: given.send_receipt ?? setup.send_receipt,
    nickname: givenOr(given.nickname, setup.nickname),
    tags: given.tags ?? setup.tags,
    cycles: givenOr(given.total_billing_intervals, setup.cycles),
    tax: {
      mode: tax.mode,
      address: givenOr(given.address, tax.address),
      tax_rate_ids: givenOr(given.tax_rate_ids, tax.tax_rate_ids),
    },
  };
}
