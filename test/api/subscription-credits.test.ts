import { afterEach, expect, test } from 'vitest';
import { useBilling } from '../support/billing.ts';
import { pagesOf } from '../support/pdf.ts';

const billing = useBilling();
const { sidecar, begin, on, instant, price, subscribe, show, act, edit, paid, invoices, credit, path } = billing;

afterEach(() => billing.expectSettled());

const entries = (subscription, rest = '') => path(subscription, `/subscription_balance_entries${rest}`);

async function monthly(amount) {
  await begin();
  return subscribe(await price(amount));
}

test('an entry is made, listed newest first and tagged in the documented shape', async () => {
  const started = await monthly(4900);
  const fields = {
    description: 'Proration credit for mid-cycle upgrade',
    tags: { reason: 'upgrade_proration', new_plan: 'pro' },
  };
  const made = await credit(started, 1000, fields);
  expect(made).toMatchObject({
    type: 'CREDIT',
    subscription_id: started.id,
    amount: 1000,
    currency: 'USD',
    created_at: instant('04-01'),
    ...fields,
  });
  expect(made._links.self.href).toContain(entries(started, `/${made.id}`));
  await credit(started, 500);
  await credit(started, 2000);
  const listed = await sidecar.succeed('GET', entries(started));
  expect(listed.page).toEqual({ offset: 0, limit: 10, count: 3 });
  expect(listed._embedded.subscription_balance_entries.map(({ amount }) => amount)).toEqual([2000, 500, 1000]);
  expect(
    (await sidecar.succeed('GET', entries(started, '?limit=1&offset=2')))._embedded.subscription_balance_entries,
  ).toEqual([made]);
  await on('04-02');
  const tagged = await sidecar.succeed('PUT', entries(started, `/${made.id}`), { tags: { ticket: '17' } });
  expect(tagged).toEqual({ ...made, tags: { ticket: '17' }, updated_at: instant('04-02') });
});

test.each([
  [[1000], 3900],
  [[1000, 500], 3400],
  [[2000, 500, 1000], 1400],
  [[950, 500, 2000], 1450],
])('credits of %j leave %i of 49.00 to charge', async (credits, charged) => {
  const started = await monthly(4900);
  for (const amount of credits) await credit(started, amount);
  await on('06-01');
  expect(await paid(started)).toEqual([4900, charged, 4900]);
});

test('20.00 covers a charge of 15.00, and the rest rolls over to one of 30.00', async () => {
  const started = await monthly(1500);
  await credit(started, 2000);
  await on('05-01');
  expect(await edit(started, { amount: 3000 })).toMatchObject({
    credit_balance: 500,
    next_billing_at: instant('06-01'),
  });
  await on('06-01');
  expect(await paid(started)).toEqual([1500, 0, 2500]);
  expect(await billing.attempts()).toHaveLength(2);
});

test('the oldest is used first, and the invoice shows its description and not its tags', async () => {
  const started = await monthly(1000);
  await credit(started, 700, { description: 'Apology for the outage', tags: { reason: 'retention' } });
  await credit(started, 900, { description: 'Holiday offer' });
  await on('05-01');
  const [, invoice] = await invoices(started);
  expect(invoice.credits).toEqual([
    { label: 'Apology for the outage', amount: 700 },
    { label: 'Holiday offer', amount: 300 },
  ]);
  const [page] = await pagesOf(await sidecar.api('GET', `/v1/invoices/${invoice.ref}/pdf`));
  expect([page.includes('Apology for the outage'), page.includes('retention')]).toEqual([true, false]);
  const listed = (await sidecar.succeed('GET', entries(started)))._embedded.subscription_balance_entries;
  expect(listed.map(({ remaining_amount }) => remaining_amount)).toEqual([600, 0]);
});

test('a voided invoice gives its credit back, once', async () => {
  const started = await monthly(4900);
  await credit(started, 1000);
  await edit(started, { payment_method: 'stolen' });
  await on('05-01');
  expect(await show(started)).toMatchObject({ state: 'PAST_DUE', credit_balance: 0, open_invoice: { amount: 3900 } });
  await credit(started, 400);
  expect((await act(started, 'void')).open_invoice.amount).toBe(3500);
  expect(await sidecar.succeed('DELETE', path(started))).toMatchObject({ credit_balance: 1400, open_invoice: null });
  expect((await invoices(started)).map(({ status }) => status)).toEqual(['paid', 'void', 'void']);
});

test.each([
  [{ type: 'DEBIT' }, 'type'],
  [{ amount: 0 }, 'amount'],
  [{ amount: -5 }, 'amount'],
  [{ amount: 9.5 }, 'amount'],
  [{ currency: 'EUR' }, 'currency'],
])('%o is refused', async (fields, field) => {
  const started = await subscribe(await price(1000));
  const { body } = await sidecar.api('POST', entries(started), {
    type: 'CREDIT',
    amount: 100,
    currency: 'USD',
    ...fields,
  });
  expect([Object.keys(body.error.fields), (await show(started)).credit_balance]).toEqual([[field], 0]);
});
