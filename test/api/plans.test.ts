import { beforeEach, describe, expect, it } from 'vitest';
import { useMemberships } from '../support/memberships.ts';

const { sidecar, begin, on, instant, plan, post, term, user, give, access, reason, actOn, feed, product } =
  useMemberships({
    options: {
      wp_user_roles:
        'a:2:{s:13:"administrator";a:2:{s:4:"name";s:5:"Admin";s:12:"capabilities";a:1:{s:14:"manage_options";b:1;}}s:6:"editor";a:2:{s:4:"name";s:8:"Redakcé";s:12:"capabilities";a:0:{}}}',
    },
  });
beforeEach(() => begin());

const edit = (one, body) => sidecar.api('PUT', `/v1/plans/${one.id}`, body);
const rule = (resource_id, more) => ({ resource_type: 'post', resource_id, ...more });

describe('plans', () => {
  it('makes a slug from the title, and keeps slugs apart', async () => {
    const slugs = [];
    for (const title of ['Gold Tier', 'Gold  tier!', 'Członek café', 'Золото', '★'])
      slugs.push((await plan({ title })).slug);
    expect(slugs).toEqual(['gold-tier', 'gold-tier-2', 'członek-cafe', 'золото', 'plan']);
  });

  it.each([
    [{ duration_type: 'fixed_days', duration_days: 0, billing_anchor_day: 0 }, 'duration_days'],
    [{ duration_type: 'fixed_anchor', billing_anchor_day: 32 }, 'billing_anchor_day'],
    [{ membership_term: { mode: 'date', date: '31/12/2030' } }, 'membership_term.date'],
    [{ membership_term: { mode: 'custom', value: 6 } }, 'membership_term.unit'],
    [{ includes_plan_ids: [9999] }, 'includes_plan_ids.0'],
    [{ rules: [rule(1), rule('1')] }, 'rules.1'],
    [{ rules: [rule('abc')] }, 'rules.0.resource_id'],
    [{ rules: [{ resource_type: 'url_pattern', resource_id: 'club' }] }, 'rules.0.resource_id'],
    [{ rules: [rule(1, { drip_type: 'delayed' })] }, 'rules.0.drip_delay_days'],
    [{ rules: [rule(1, { drip_type: 'fixed_date', drip_date: 'soon' })] }, 'rules.0.drip_date'],
    [{ scheduled_status: 'active' }, 'scheduled_at'],
    [{ redirect_url: 'javascript:alert(1)' }, 'redirect_url'],
    [{ slug: 'gold-tier' }, 'slug'],
  ])('refuses %j, naming %s', async (fields, field) => {
    const { status, body } = await sidecar.api('POST', '/v1/plans', { title: 'Refused', ...fields });
    expect([status, Object.keys(body.error.fields)]).toEqual([422, [field]]);
    expect(await sidecar.succeed('GET', '/v1/plans?slug=refused')).toEqual([]);
  });

  it('gives Enterprise the content of Pro and Basic, and refuses a cycle', async () => {
    const basic = await plan({ title: 'Basic' });
    const pro = await plan({ level: 1, includes_plan_ids: [basic.id] });
    const enterprise = await plan({ title: 'Enterprise', level: 2, includes_plan_ids: [pro.id] });
    const [middle, top] = [await user(), await user()];
    await give(middle, pro);
    await give(top, enterprise);
    const opens = async (member) =>
      Promise.all([basic, pro, enterprise].map(async (one) => (await access(member, one.post)).allowed));
    expect([await opens(middle), await opens(top)]).toEqual([
      [true, true, false],
      [true, true, true],
    ]);

    expect((await edit(basic, { includes_plan_ids: [enterprise.id] })).body.error.message).toMatch(
      /would make a cycle/,
    );
    expect((await edit(basic, { includes_plan_ids: [basic.id] })).status).toBe(422);
    await edit(pro, { includes_plan_ids: [] });
    expect(await opens(top)).toEqual([false, true, true]);
  });

  it('lets only one of two simultaneous halves of a cycle through', async () => {
    const [one, other] = [await plan(), await plan()];
    const answers = await Promise.all([
      edit(one, { includes_plan_ids: [other.id] }),
      edit(other, { includes_plan_ids: [one.id] }),
    ]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 422]);
  });

  it('changes what current members can open when its rules change, and writes no grant', async () => {
    const [pro, member, added] = [await plan(), await user(), await post()];
    await give(member, pro);
    const rows = () =>
      Promise.all(
        ['gh_grants', 'gh_grant_holders', 'gh_jobs'].map((table) => sidecar.db.selectFrom(table).selectAll().execute()),
      );
    const before = await rows();
    const { body } = await edit(pro, { rules: [...pro.rules, rule(added)] });
    expect(body.data.rules[0].id).toBe(pro.rules[0].id);
    expect((await access(member, added)).reason).toBe('plan_grant');
    await sidecar.succeed('DELETE', `/v1/plans/${pro.id}/rules/${pro.rules[0].id}`);
    expect(await reason({ id: 0 }, pro)).toBe('not_protected');
    await sidecar.succeed('POST', `/v1/plans/${pro.id}/rules`, rule(added, { drip_delay_days: 3 }));
    expect(await access(member, added)).toMatchObject({ reason: 'drip_locked', drip_available_at: instant('04-04') });
    expect(await rows()).toEqual(before);
  });

  it('copies settings and rules into a draft', async () => {
    const basic = await plan();
    const rules = [rule(5, { drip_delay_days: 2 }), rule(6, { drip_date: '2050-01-01' })];
    const pro = await plan({
      title: 'Course',
      includes_plan_ids: [basic.id],
      duration_days: 30,
      trial_days: 7,
      membership_term: { mode: '1y' },
      rules,
    });
    const copy = await sidecar.succeed('POST', `/v1/plans/${pro.id}/duplicate`);
    const { id, post: _post, ...same } = pro;
    expect(copy).toEqual({
      ...same,
      id: id + 1,
      title: 'Course (copy)',
      slug: 'course-copy',
      status: 'draft',
      rules: pro.rules.map((one) => ({ ...one, id: expect.any(Number) })),
    });
  });

  it('takes members only while it is active, and changes its status on time with no job', async () => {
    const launch = await plan({
      status: 'draft',
      scheduled_status: 'active',
      scheduled_at: instant('04-10').slice(0, 10),
    });
    const join = async () => sidecar.api('POST', '/v1/grants', { user_id: (await user()).id, plan_id: launch.id });
    await sidecar.setClock(instant('04-09T23:59'));
    expect((await join()).body.error.code).toBe('plan_closed');
    await sidecar.setClock(instant('04-10T00:00'));
    const member = { id: (await join()).body.data.user_id };
    await on();
    expect(await sidecar.events('plan.status_changed')).toMatchObject([
      { previous_status: 'draft', plan: { status: 'active', scheduled_at: null } },
    ]);

    await edit(launch, { scheduled_status: 'inactive', scheduled_at: instant('04-20') });
    await on('04-20');
    expect([(await join()).status, await reason(member, launch)]).toEqual([409, 'plan_grant']);
  });

  it('is deleted only when nothing needs it', async () => {
    const pro = await plan();
    const grant = await give(await user(), pro);
    const remove = async () => (await sidecar.api('DELETE', `/v1/plans/${pro.id}`)).body.error?.message;
    const linked = await feed(pro, { product_id: await product() });
    expect(await remove()).toMatch(/is sold through feed/);
    await sidecar.succeed('DELETE', `/v1/feeds/${linked.id}`);
    expect(await remove()).toMatch(/has members/);
    await actOn(grant, 'revoke');
    expect(await remove()).toBeUndefined();
    expect((await sidecar.api('GET', `/v1/grants/${grant.id}`)).status).toBe(404);
  });
});

describe('access', () => {
  it("covers a term's posts, also in its child terms, and their attachments", async () => {
    const [lesson, other, member] = [await post(), await post(), await user()];
    const file = await post('Sheet', { post_type: 'attachment', post_parent: lesson });
    const parent = await term('category');
    await term('category', { parent, posts: [lesson] });
    await give(member, await plan({ rules: [{ resource_type: 'category', resource_id: parent }] }));
    const reasons = async (who) => [
      (await access(who, lesson)).reason,
      (await access(who, file, 'attachment')).reason,
      (await access(who, other)).reason,
    ];
    expect(await reasons({ id: 0 })).toEqual(['no_grant', 'no_grant', 'not_protected']);
    expect(await reasons(member)).toEqual(['plan_grant', 'plan_grant', 'not_protected']);

    await sidecar.succeed('PUT', '/v1/protections', {
      resource_type: 'category',
      resource_id: parent,
      inheritance_mode: 'none',
    });
    expect(await reasons({ id: 0 })).toEqual(['not_protected', 'not_protected', 'not_protected']);
  });

  it('covers every item of a type by a wildcard', async () => {
    const [course, member] = [await post('Course', { post_type: 'course' }), await user()];
    await give(member, await plan({ rules: [{ resource_type: 'course', resource_id: '*' }] }));
    expect([
      (await access(member, course, 'course')).allowed,
      (await access(await user(), course, 'course')).allowed,
    ]).toEqual([true, false]);
  });

  it('lets administrators by, unless the setting says no', async () => {
    const pro = await plan();
    const admin = await user({ wp_capabilities: 'a:1:{s:13:"administrator";b:1;}' });
    const editor = await user({ wp_capabilities: 'a:1:{s:6:"editor";b:1;}' });
    expect([await reason(admin, pro), await reason(editor, pro)]).toEqual(['admin_bypass', 'no_grant']);
    await sidecar.succeed('PUT', '/v1/membership-settings', { admin_bypass: false });
    expect(await reason(admin, pro)).toBe('no_grant');
  });
});
