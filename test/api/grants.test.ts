import { beforeEach, describe, expect, it } from 'vitest';
import { useMemberships } from '../support/memberships.ts';
import { asUser } from '../support/spine.ts';

const stories = useMemberships();
const { sidecar, begin, on, instant, plan, user, give, actOn, grantOf, reason, told, mails, subjects, settings } =
  stories;
const { expectLastSecond, endOf } = stories;
beforeEach(() => begin('03-05'));

const refusal = async (path, body) => (await sidecar.api('POST', `/v1/grants${path}`, body)).body.error;
const attempt = (member, one, more) => refusal('', { user_id: member.id, plan_id: one.id, ...more });

describe('durations', () => {
  it('gives a plan for life, with one welcome', async () => {
    const [pro, member] = [await plan(), await user()];
    expect(await give(member, pro)).toMatchObject({ status: 'active', expires_at: null, source_type: 'manual' });
    await on('03-06');
    expect(await told(member)).toEqual(['granted']);
    const [welcome, ...others] = await mails(member);
    expect([welcome.subject, others]).toEqual(['Welcome to Pro', []]);
    expect(welcome.text).toContain(`- Lesson: https://store.example/?p=${pro.post}`);
  });

  it('ends 30 days at the exact second, after one notice a week ahead', async () => {
    const [pro, member] = [await plan({ duration_type: 'fixed_days', duration_days: 30 }), await user()];
    expect((await give(member, pro)).expires_at).toBe(instant('04-04'));
    await on('03-28T11:59');
    expect(await told(member)).toEqual(['granted']);
    for (const day of ['03-28', '03-29', '04-03']) await on(day);
    expect((await subjects(member)).at(-1)).toBe(`Your Pro membership ends on ${instant('04-04').slice(0, 10)}`);
    await expectLastSecond(member, pro, '04-04');
    expect(await told(member)).toEqual(['granted', 'expiring_soon', 'expired']);
    expect((await subjects(member)).at(-1)).toBe('Your Pro membership has ended');
  });

  it('opens at the exact second of a later start, and welcomes then', async () => {
    const [pro, member] = [await plan(), await user()];
    expect((await give(member, pro, { starts_at: instant('03-10') })).status).toBe('scheduled');
    await sidecar.setClock(Date.parse(instant('03-10')) - 1);
    expect([await reason(member, pro), await told(member)]).toEqual(['no_grant', []]);
    await sidecar.setClock(instant('03-10'));
    expect(await reason(member, pro)).toBe('plan_grant');
    await on();
    expect(await told(member)).toEqual(['granted']);
  });

  it('never lets a dated grant shorten longer access', async () => {
    const [pro, member] = [await plan(), await user()];
    await give(member, pro);
    expect(await give(member, pro, { expires_at: instant('03-06') })).toMatchObject({
      expires_at: null,
      renewal_count: 1,
    });
  });

  it('holds the billing anchor: paid on 5 March, again on the 18th, overdue, and paid late', async () => {
    const [dues, early, late] = [
      await plan({ duration_type: 'fixed_anchor', billing_anchor_day: 20 }),
      await user(),
      await user(),
    ];
    expect((await give(early, dues)).expires_at).toBe(endOf('03-20'));
    await give(late, dues);
    await sidecar.succeed('PUT', `/v1/plans/${dues.id}`, { billing_anchor_day: 1 });
    await on('03-18');
    expect(await give(early, dues)).toMatchObject({ expires_at: endOf('04-20'), meta: { billing_anchor_day: 20 } });

    await expectLastSecond(late, dues, endOf('03-20'), 'membership_paused');
    const overdue = await grantOf(late, dues);
    expect(overdue).toMatchObject({ status: 'paused', reason: 'anchor_overdue' });
    expect((await refusal(`/${overdue.id}/resume`)).code).toBe('not_paused_by_hand');
    await on('03-25');
    expect(await give(late, dues)).toMatchObject({ status: 'active', expires_at: endOf('04-20') });
    expect(await told(late)).toEqual(['granted', 'expiring_soon', 'paused', 'resumed', 'renewed']);
    expect((await give(await user(), dues)).expires_at).toBe(endOf('04-01'));
  });

  it.each([
    [{ duration_days: 30, membership_term: { mode: 'custom', value: 7, unit: 'days' } }, '03-12'],
    [{ duration_days: 5, membership_term: { mode: 'custom', value: 1, unit: 'week' } }, '03-10'],
    [{ membership_term: { mode: 'custom', value: 6, unit: 'months' } }, '09-05'],
    [{ duration_type: 'subscription_mirror', membership_term: { mode: 'custom', value: 1, unit: 'month' } }, '04-05'],
  ])('takes the shorter of duration and term for %j', async (fields, day) => {
    expect((await give(await user(), await plan(fields))).expires_at).toBe(instant(day));
  });

  it('expires dues on a term that ends before the next anchor, and keeps that term when the plan changes', async () => {
    const membership_term = { mode: 'date', date: instant('04-05').slice(0, 10) };
    const [dues, member] = [
      await plan({ billing_anchor_day: 20, grace_period_days: 14, membership_term }),
      await user(),
    ];
    await give(member, dues);
    await sidecar.succeed('PUT', `/v1/plans/${dues.id}`, { membership_term: { mode: '3y' } });
    const grant = await give(member, dues);
    expect(grant.expires_at).toBe(endOf('04-05'));
    expect((await refusal(`/${grant.id}/extend`, { days: 1 })).message).toMatch(/end of the membership term/);
    await expectLastSecond(member, dues, endOf('04-05'));
    expect(await grantOf(member, dues)).toMatchObject({
      status: 'expired',
      meta: { expired_reason: 'membership_term_reached' },
    });
  });

  it('marks anniversaries, and after downtime only the latest', async () => {
    const member = await user();
    await give(member, await plan());
    for (const day of ['04-04', '04-05', '09-20']) await on(day);
    const marked = (await sidecar.events('membership.anniversary')).filter(({ grant }) => grant.user_id === member.id);
    expect(marked.map(({ days }) => days)).toEqual([30, 180]);
  });
});

describe('by hand', () => {
  it('pauses and resumes without adding time', async () => {
    const [pro, member] = [await plan({ duration_days: 30 }), await user()];
    const grant = await give(member, pro);
    await mails(member);
    await actOn(grant, 'pause', { reason: 'At your <request>' });
    await actOn(grant, 'pause');
    expect(await reason(member, pro)).toBe('membership_paused');
    expect((await mails(member)).at(-1).text).toContain('At your <request>');
    await on('03-15');
    expect(await actOn(grant, 'resume')).toMatchObject({ status: 'active', expires_at: grant.expires_at });
    expect(await subjects(member)).toEqual([
      'Welcome to Pro',
      'Your Pro membership is paused',
      'Your Pro membership has resumed',
    ]);
  });

  it('extends by days from the expiry, or from now once that is past', async () => {
    const [pro, member] = [await plan({ duration_days: 10 }), await user()];
    const grant = await give(member, pro);
    expect((await actOn(grant, 'extend', { days: 5 })).expires_at).toBe(instant('03-20'));
    expect((await refusal(`/${grant.id}/extend`, { expires_at: instant('03-19') })).fields).toHaveProperty(
      'expires_at',
    );
    await on('04-01');
    expect((await refusal(`/${grant.id}/pause`)).code).toBe('grant_expired');
    expect(await actOn(grant, 'extend', { days: 5 })).toMatchObject({ status: 'active', expires_at: instant('04-06') });
    expect((await actOn(grant, 'extend', { expires_at: null })).expires_at).toBeNull();
  });

  it('revokes at once, and giving it again brings back only the new time', async () => {
    const [pro, member] = [await plan({ grace_period_days: 14 }), await user()];
    const grant = await give(member, pro);
    expect(await actOn(grant, 'revoke', { reason: 'Shared login' })).toMatchObject({
      status: 'revoked',
      reason: 'Shared login',
    });
    expect([await reason(member, pro), (await mails(member)).at(-1).text]).toEqual([
      'no_grant',
      expect.stringContaining('Shared login'),
    ]);
    expect((await refusal(`/${grant.id}/extend`, { days: 1 })).code).toBe('grant_revoked');
    expect(await give(member, pro, { expires_at: instant('03-09') })).toMatchObject({
      id: grant.id,
      status: 'active',
      expires_at: instant('03-09'),
    });
  });

  it('revokes after the grace days, and says so once, at their end', async () => {
    const [pro, member] = [await plan({ grace_period_days: 14 }), await user()];
    const grant = await give(member, pro);
    await actOn(grant, 'revoke', { grace: true });
    await on('03-10');
    expect(await actOn(grant, 'revoke', { grace: true })).toMatchObject({
      status: 'active',
      access_until: instant('03-19'),
    });
    await expectLastSecond(member, pro, '03-19');
    expect(await told(member)).toEqual(['granted', 'revoked']);
  });

  it('keeps access while another source remains', async () => {
    const [pro, member] = [await plan(), await user()];
    await give(member, pro, { expires_at: instant('04-01'), source_type: 'automation' });
    const grant = await give(member, pro);
    expect(await actOn(grant, 'revoke', { source_id: grant.source_id })).toMatchObject({
      status: 'active',
      expires_at: instant('04-01'),
    });
  });

  it('acts on many, and reports those that it could not', async () => {
    const [pro, one, other] = [await plan({ duration_days: 10 }), await user(), await user()];
    const bulk = (verb, body) => sidecar.succeed('POST', `/v1/grants/bulk-${verb}`, body);
    const given = await bulk('grant', { plan_id: pro.id, user_ids: [one.id, 99_999, other.id, one.id] });
    expect(given.failed).toEqual([
      { id: 99_999, error: { code: 'validation_error', message: 'user_id is not a WordPress user.' } },
    ]);
    const grant_ids = given.done.map(({ id }) => id);
    const shown = [];
    for (const [verb, body] of [['extend', { days: 1 }], ['pause'], ['resume'], ['revoke']])
      shown.push((await bulk(verb, { grant_ids, ...body })).done.map(({ status }) => status).join());
    expect(shown).toEqual(['active,active', 'paused,paused', 'active,active', 'revoked,revoked']);
    expect((await bulk('pause', { grant_ids })).failed).toHaveLength(2);
    expect(await sidecar.succeed('GET', `/v1/grants?plan_id=${pro.id}&status=revoked`)).toHaveLength(2);
  });

  it('makes one grant and one welcome of simultaneous requests', async () => {
    const [pro, member] = [await plan(), await user()];
    const grants = await Promise.all([1, 2, 3, 4].map(() => give(member, pro)));
    expect(new Set(grants.map(({ id }) => id)).size).toBe(1);
    expect(await subjects(member)).toEqual(['Welcome to Pro']);
  });

  it('fires its events but sends no mail that is switched off', async () => {
    const member = await user();
    await settings({ email_access_granted: false });
    await give(member, await plan());
    expect([await told(member), await subjects(member)]).toEqual([['granted'], []]);
  });

  it('shows members their own memberships only', async () => {
    const [member, other] = [await user(), await user()];
    const grant = await give(member, await plan());
    expect((await asUser(sidecar, member)('GET', '/v1/me/memberships')).body.data).toMatchObject([
      { id: grant.id, progress: { percent: 100 } },
    ]);
    expect((await asUser(sidecar, other)('GET', `/v1/me/memberships/${grant.id}/timeline`)).status).toBe(404);
    expect((await asUser(sidecar, member)('GET', '/v1/grants')).status).toBe(403);
  });
});

describe('modes', () => {
  async function tiers(membership_mode) {
    await settings({ membership_mode });
    const [member, plans] = [await user(), []];
    for (const level of [0, 1, 1, 2]) plans.push(await plan({ level }));
    const held = async () => Promise.all(plans.map(async (one) => (await reason(member, one)) === 'plan_grant'));
    return { member, plans, held };
  }

  it('stacks plans by default', async () => {
    const { member, plans, held } = await tiers('stack');
    for (const one of plans) await give(member, one);
    expect(await held()).toEqual([true, true, true, true]);
  });

  it('keeps only the newest when exclusive, and mails no farewell', async () => {
    const { member, plans, held } = await tiers('exclusive');
    await give(member, plans[3]);
    await give(member, plans[0]);
    expect(await held()).toEqual([true, false, false, false]);
    expect(await told(member)).toEqual(['granted', 'plan_replaced', 'revoked', 'granted']);
    expect(await subjects(member)).toEqual(['Welcome to Pro']);
  });

  it('revokes lower plans, keeps equal ones and refuses a downgrade when upgrade-only', async () => {
    const { member, plans, held } = await tiers('upgrade_only');
    for (const one of plans.slice(0, 3)) await give(member, one);
    expect((await attempt(member, plans[0])).code).toBe('downgrade_blocked');
    expect(await held()).toEqual([false, true, true, false]);
    await give(member, plans[3]);
    expect((await sidecar.events('membership.plan_upgraded')).at(-1)).toEqual({
      user_id: member.id,
      plan_id: plans[3].id,
      old_plan_ids: [plans[1].id, plans[2].id],
    });
  });

  it('lets no trial cost a member the plan that they have', async () => {
    const { member, plans, held } = await tiers('exclusive');
    await give(member, plans[0]);
    await give(member, plans[3], { trial: true });
    await on('04-01');
    expect(await held()).toEqual([true, false, false, false]);
  });
});

describe('a trial', () => {
  it('gives full access for 7 days of a plan for life, with one notice, and expires unpaid', async () => {
    const [pro, member] = [await plan({ trial_days: 7 }), await user()];
    expect(await give(member, pro)).toMatchObject({ source_type: 'trial', trial_ends_at: instant('03-12') });
    expect(await stories.access(member, pro.post)).toMatchObject({ allowed: true, trial_active: true });
    for (const day of ['03-08', '03-09', '03-10', '03-11']) await on(day);
    expect((await mails(member)).at(-1).text).toContain(
      `ends on ${instant('03-12').slice(0, 10)}. To keep your access`,
    );
    await expectLastSecond(member, pro, '03-12');
    expect(await told(member)).toEqual(['granted', 'trial_started', 'trial_expiring', 'trial_expired', 'expired']);
    expect((await subjects(member)).at(-1)).toBe('Your Pro trial has ended');
  });

  it('is given as often as the policy allows', async () => {
    const [pro, member] = [await plan({ trial_days: 7 }), await user()];
    await give(member, pro);
    await on('04-01');
    expect((await attempt(member, pro)).code).toBe('trial_used');
    await sidecar.succeed('PUT', '/v1/policies/global', { trial: { max_per_organization: 2 } });
    expect((await give(member, pro)).trial_ends_at).toBe(instant('04-08'));
    expect((await told(member)).slice(-2)).toEqual(['granted', 'trial_started']);
    await sidecar.succeed('PUT', '/v1/policies/global', { trial: { max_per_organization: null, enabled: false } });
    expect((await attempt(await user(), pro)).code).toBe('trial_not_offered');
    await sidecar.succeed('PUT', '/v1/policies/global', { trial: { enabled: null } });
    expect(await give(member, pro, { trial: false })).toMatchObject({ trial_ends_at: null, expires_at: null });
    expect(await told(member)).not.toContain('trial_converted');
  });

  it('is extended by an admin, if the policy allows', async () => {
    const [pro, member] = [await plan({ trial_days: 7 }), await user()];
    const grant = await give(member, pro);
    expect((await actOn(grant, 'extend', { days: 3 })).trial_ends_at).toBe(instant('03-15'));
    await sidecar.succeed('PUT', '/v1/policies/global', { trial: { allow_admin_extension: false } });
    expect((await refusal(`/${grant.id}/extend`, { days: 3 })).code).toBe('trial_not_extendable');
    await sidecar.succeed('PUT', '/v1/policies/global', { trial: { allow_admin_extension: null } });
    await expectLastSecond(member, pro, '03-15');
  });
});
