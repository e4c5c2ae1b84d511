import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { useMemberships } from '../support/memberships.ts';

const stories = useMemberships();
const { sidecar, begin, on, instant, plan, user, give, actOn, grantOf, reason, told, subjects } = stories;
const { subscribe, act, edit, paid, show, changePlan, expectLastSecond, settings } = stories;
const { walk, offer, join, endOf } = stories;
beforeEach(() => begin('03-05'));
afterEach(() => stories.expectSettled());

const decline = (subscription) => edit(subscription, { payment_method: 'stolen' });

describe('a plan that mirrors its subscription', () => {
  it('renews with it, and stays open while the charge is late', async () => {
    const { pro, member, grant } = await join();
    expect(await grant()).toMatchObject({ expires_at: instant('04-05'), renews: true, source_type: 'subscription' });
    await sidecar.setClock(instant('04-06'));
    expect(await reason(member, pro)).toBe('plan_grant');
    await walk('04-06', '05-05');
    expect(await grant()).toMatchObject({ expires_at: instant('06-05'), renewal_count: 2 });
    expect((await told(member)).filter((name) => name !== 'anniversary')).toEqual(['granted', 'renewed', 'renewed']);
  });

  it('runs to the paid date after a cancellation', async () => {
    const { pro, member, subscription, grant } = await join({ grace_period_days: 3 });
    await act(subscription, 'cancel');
    await expectLastSecond(member, pro, '04-05');
    expect((await grant()).status).toBe('expired');
  });

  it('keeps 14 days of grace after a cancellation in month 8 of a one-year term', async () => {
    const { pro, member, subscription } = await join(
      { grace_period_days: 14, membership_term: { mode: '1y' } },
      { cancel_behavior: 'immediate' },
    );
    await walk('04-05', '05-05', '06-05', '07-05', '08-05', '09-05', '10-05', '10-10');
    await act(subscription, 'cancel');
    await walk('10-12', '10-20');
    await expectLastSecond(member, pro, '10-24');
    expect((await told(member)).filter((name) => name === 'revoked')).toHaveLength(1);
  });

  it("ends at once with no grace, takes the feed's grace over the plan's, and returns when the cancellation is undone", async () => {
    const { pro, member, subscription } = await join(
      { grace_period_days: 14 },
      { cancel_behavior: 'immediate', grace_period_days: 0 },
    );
    await act(subscription, 'cancel');
    expect(await reason(member, pro)).toBe('no_grant');
    await act(subscription, 'undo-cancel');
    expect(await reason(member, pro)).toBe('plan_grant');
  });

  it('ends with its term without grace, and is not charged beyond it', async () => {
    const term = { mode: 'custom', value: 2, unit: 'month' };
    const { pro, member, subscription, grant } = await join(
      { grace_period_days: 14, membership_term: term },
      { cancel_behavior: 'immediate' },
    );
    await walk('04-05', '04-25');
    await expectLastSecond(member, pro, '05-05');
    await walk('05-06', '06-06');
    expect([await paid(subscription), (await grant()).reason]).toEqual([[1000, 1000], 'membership_term_reached']);
  });

  it('begins another term when it is bought anew after the first', async () => {
    const term = { membership_term: { mode: 'custom', value: 1, unit: 'month' } };
    const { id, member, grant } = await join(term, {}, { product_id: await stories.product({ class: 'EDU' }) });
    await walk('03-06', '04-05', '04-10');
    expect((await grant()).status).toBe('expired');
    const again = await subscribe(id, { email: member.email });
    expect(await grant()).toMatchObject({ status: 'active', expires_at: instant('05-10') });
    await walk('04-11', '05-10');
    expect(await paid(again)).toEqual([1000]);
  });

  it('is paused after a failed renewal and its grace, and resumes with the payment', async () => {
    const { pro, member, subscription, grant } = await join({ grace_period_days: 5 });
    await stories.setPolicy(await show(subscription), { payment_recovery: { trigger: 'first_failure' } });
    await decline(subscription);
    await on('04-05');
    await expectLastSecond(member, pro, '04-10', 'membership_paused');
    await edit(subscription, { payment_method: 'ok' });
    await on('04-11');
    expect(await grant()).toMatchObject({ status: 'active', expires_at: instant('05-05') });
    expect((await told(member)).filter((name) => name !== 'anniversary')).toEqual([
      'granted',
      'payment_failed',
      'paused',
      'resumed',
      'renewed',
    ]);
  });

  it('is revoked when the renewal is never paid, with no second grace', async () => {
    const { pro, member, subscription, grant } = await join({ grace_period_days: 5 });
    await decline(subscription);
    await walk('04-05', '04-06', '04-10', '04-20', '05-10', '05-11');
    expect([(await grant()).status, await reason(member, pro)]).toEqual(['revoked', 'no_grant']);
    expect((await told(member)).filter((name) => name === 'granted' || name === 'resumed')).toEqual(['granted']);
  });

  it('is not charged again once an admin revokes it, unless they say so', async () => {
    const [stopped, kept] = [await join(), await join()];
    await actOn(await stopped.grant(), 'revoke');
    await actOn(await kept.grant(), 'revoke', { keep_billing: true });
    await walk('03-06', '04-05');
    expect([await paid(stopped.subscription), (await stopped.grant()).status]).toEqual([[1000], 'revoked']);
    expect([await paid(kept.subscription), (await kept.grant()).status]).toEqual([[1000, 1000], 'active']);
  });

  it('is not charged again once another plan has replaced it', async () => {
    await settings({ membership_mode: 'exclusive' });
    const { member, subscription } = await join();
    await give(member, await plan());
    await walk('03-06', '04-05');
    expect(await paid(subscription)).toEqual([1000]);
  });

  it.each([
    ['prices alone', false],
    ['two products', true],
  ])('follows a change of plan between %s, up at once and down at the renewal', async (_name, hasProducts) => {
    await settings({ membership_mode: 'upgrade_only' });
    const sold = async () => (hasProducts ? { product_id: await stories.product({ class: 'EDU' }) } : {});
    const { pro: basic, id: low, member, subscription } = await join({ grace_period_days: 14 }, {}, await sold());
    const { pro, id: high } = await offer({ level: 1 }, {}, { amount: 2000, ...(await sold()) });
    const held = async () => [await reason(member, basic), await reason(member, pro)];
    await on('03-15');
    await changePlan(subscription, { price: high });
    await on();
    expect([await held(), (await grantOf(member, pro)).expires_at]).toEqual([
      ['no_grant', 'plan_grant'],
      instant('04-05'),
    ]);
    await changePlan(subscription, { price: low });
    await on('04-04');
    expect(await held()).toEqual(['no_grant', 'plan_grant']);
    await walk('04-05', '05-05');
    expect(await held()).toEqual(['plan_grant', 'no_grant']);
    expect((await paid(subscription)).slice(-2)).toEqual([1000, 1000]);
    expect((await subjects(member)).join()).not.toContain('has ended');
  });
});

describe('other durations under a subscription', () => {
  it('ends a plan for life with the last paid period, unless all instalments are paid', async () => {
    const life = { duration_type: 'lifetime' };
    const [cancelled, completed] = [
      await join(life),
      await join(life, { cancel_behavior: 'immediate' }, { cycles: 2 }),
    ];
    expect((await cancelled.grant()).expires_at).toBeNull();
    await act(cancelled.subscription, 'cancel');
    await walk('04-05', '04-06');
    expect([(await cancelled.grant()).status, (await completed.grant()).status]).toEqual(['expired', 'active']);
    await walk('05-05', '07-01');
    expect(await completed.grant()).toMatchObject({ status: 'active', expires_at: null });
  });

  it("goes by the anchor, and not by the biller's date", async () => {
    const { pro, member, grant } = await join({ duration_type: 'fixed_anchor', billing_anchor_day: 20 });
    await expectLastSecond(member, pro, endOf('03-20'), 'membership_paused');
    await on('04-05');
    expect(await grant()).toMatchObject({ status: 'active', expires_at: endOf('04-20') });
  });

  it('leaves no gap when 30 days are billed monthly', async () => {
    const { pro, member, grant } = await join({ duration_type: 'fixed_days', duration_days: 30 });
    await on('04-05T06:00');
    expect(await reason(member, pro)).toBe('plan_grant');
    await on('04-05');
    expect((await grant()).expires_at).toBe(instant('05-05'));
  });
});

describe('a trial', () => {
  it("takes the plan's 14 days on a yearly price, has one notice, and converts with the payment", async () => {
    const { member, subscription, grant } = await join({ trial_days: 14 }, {}, { interval: 'year' });
    expect(await grant()).toMatchObject({ trial_ends_at: instant('03-19'), source_type: 'trial' });
    for (const day of ['03-12', '03-16', '03-18']) {
      await on(day);
      await subjects(member);
    }
    expect(await subjects(member)).toEqual([
      'Welcome to Pro',
      `Your Pro trial ends on ${instant('03-19').slice(0, 10)}`,
    ]);
    await on('03-19');
    expect(await grant()).toMatchObject({
      trial_ends_at: null,
      source_type: 'subscription',
      expires_at: expect.stringContaining('-03-19'),
    });
    expect([await paid(subscription), await told(member)]).toEqual([
      [1000],
      ['granted', 'trial_started', 'trial_expiring', 'trial_converted'],
    ]);
    expect(await subjects(member)).toContain('You are now a full member of Pro');
  });

  it('expires when the payment fails, without grace, and converts when it is made', async () => {
    const { member, subscription, grant } = await join({
      trial_days: 7,
      grace_period_days: 14,
      duration_type: 'lifetime',
    });
    await decline(subscription);
    await walk('03-12', '03-12T12:01');
    expect((await grant()).status).toBe('expired');
    await edit(subscription, { payment_method: 'ok' });
    await on('03-13');
    expect(await grant()).toMatchObject({ status: 'active', expires_at: null });
    expect((await told(member)).slice(-3)).toEqual(['trial_expired', 'expired', 'trial_converted']);
  });

  it('ends at its second when it was cancelled, or has no card', async () => {
    const cancelled = await join({ trial_days: 7, grace_period_days: 14 });
    await act(cancelled.subscription, 'cancel');
    const cardless = await user();
    await subscribe(cancelled.id, { email: cardless.email, gateway: undefined, payment_method: undefined });
    await on('03-09');
    expect((await subjects(cardless)).filter((subject) => subject !== 'Welcome to Pro')).toHaveLength(1);
    await expectLastSecond(cancelled.member, cancelled.pro, '03-12');
    expect(await reason(cardless, cancelled.pro)).toBe('no_grant');
  });

  it("is extended with its subscription's, which is no conversion", async () => {
    const { member, subscription, grant } = await join({ trial_days: 7 });
    expect((await sidecar.api('POST', `/v1/grants/${(await grant()).id}/extend`, { days: 3 })).body.error.code).toBe(
      'trial_is_billed',
    );
    await edit(subscription, { trial_end_at: instant('03-20') });
    await on('03-13');
    expect([(await grant()).trial_ends_at, await told(member)]).toEqual([
      instant('03-20'),
      ['granted', 'trial_started'],
    ]);
  });
});

it('takes no money for a used trial, a closed plan or a blocked downgrade', async () => {
  await settings({ membership_mode: 'upgrade_only' });
  const [tried, closed, lower, member] = [
    await offer({ trial_days: 7, level: 2 }),
    await offer({ status: 'inactive', level: 2 }),
    await offer(),
    await user(),
  ];
  await give(member, tried.pro);
  await give(member, await plan({ level: 1 }));
  const codes = [];
  for (const { id } of [tried, closed, lower])
    codes.push(
      (await sidecar.api('POST', '/v1/subscriptions', stories.order(id, { email: member.email }))).body.error.code,
    );
  expect([codes, await stories.attempts()]).toEqual([['trial_used', 'plan_closed', 'downgrade_blocked'], []]);
});
