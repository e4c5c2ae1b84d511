import { beforeEach, expect, it } from 'vitest';
import { useMemberships } from '../support/memberships.ts';

const { sidecar, begin, on, instant, plan, post, user, give, actOn, access, told, mails, settings } = useMemberships({
  options: { timezone_string: 'Europe/Warsaw' },
});
beforeEach(() => begin('05-01'));

const after = (resource_id, drip_delay_days) => ({ resource_type: 'post', resource_id, drip_delay_days });
const onDate = (resource_id, drip_date) => ({ resource_type: 'post', resource_id, drip_date });
const timeline = (grant) => sidecar.succeed('GET', `/v1/grants/${grant.id}/timeline`);
const unlockMails = async (member) => (await mails(member)).filter(({ subject }) => subject.startsWith('New in'));

async function course(delays, fields) {
  const lessons = [];
  for (const index of delays.keys()) lessons.push(await post(`Lesson ${index + 1}`));
  return { ...(await plan({ rules: delays.map((days, index) => after(lessons[index], days)), ...fields })), lessons };
}

it('opens a delayed item at the exact second, with no job', async () => {
  const [pro, member] = [await course([7]), await user()];
  await give(member, pro);
  await sidecar.setClock(Date.parse(instant('05-08')) - 1);
  expect(await access(member, pro.lessons[0])).toMatchObject({
    allowed: false,
    reason: 'drip_locked',
    drip_available_at: instant('05-08'),
  });
  await sidecar.setClock(instant('05-08'));
  expect(await access(member, pro.lessons[0])).toMatchObject({ allowed: true, drip_available_at: null });
});

it('keeps the time of day across a change of the clocks', async () => {
  const [pro, member] = [await course([30]), await user()];
  await on('10-10');
  await give(member, pro);
  expect((await access(member, pro.lessons[0])).drip_available_at).toBe(instant('11-09T13:00'));
});

it('opens a fixed date for everybody at local midnight, and at once if it is past', async () => {
  const [past, coming, member] = [await post(), await post(), await user()];
  await give(
    member,
    await plan({ rules: [onDate(past, '2020-01-01'), onDate(coming, instant('06-01').slice(0, 10))] }),
  );
  expect([(await access(member, past)).allowed, (await access(member, coming)).drip_available_at]).toEqual([
    true,
    instant('05-31T22:00'),
  ]);
  await on('05-31T22:00');
  expect(await unlockMails(member)).toHaveLength(1);
});

it('takes the earliest of several ways, and mails once', async () => {
  const [lesson, member] = [await post(), await user()];
  const basic = await plan({ rules: [after(lesson, 30)] });
  await give(member, await plan({ includes_plan_ids: [basic.id], rules: [onDate(lesson, instant('05-20'))] }));
  expect((await access(member, lesson)).drip_available_at).toBe(instant('05-20'));
  await give(member, basic);
  await give(member, await plan({ rules: [after(lesson, 10)] }));
  expect((await access(member, lesson)).drip_available_at).toBe(instant('05-11'));
  for (const day of ['05-11', '05-20', '05-31']) await on(day);
  expect(await unlockMails(member)).toHaveLength(1);
});

it('is moved neither by a pause, nor by giving the plan again, nor by an upgrade', async () => {
  await settings({ membership_mode: 'exclusive' });
  const [basic, member] = [await course([40], { duration_days: 10 }), await user()];
  const opensAt = async (lesson) => (await access(member, lesson)).drip_available_at;
  await actOn(await give(member, basic), 'pause');
  await on('05-20');
  await give(member, basic);
  expect(await opensAt(basic.lessons[0])).toBe(instant('06-10'));
  const pro = await course([40], { includes_plan_ids: [basic.id] });
  await give(member, pro);
  expect([await opensAt(basic.lessons[0]), await opensAt(pro.lessons[0])]).toEqual([
    instant('06-10'),
    instant('06-29'),
  ]);
});

it('shows a timeline and progress, and fires each milestone once', async () => {
  const [pro, member] = [await course([14, 0, 7, 7]), await user()];
  const grant = await give(member, pro);
  expect((await mails(member))[0].text).toContain(`Still to come:\n- Lesson 3: ${instant('05-08').slice(0, 10)}`);
  await on('05-01T13:00');
  const shown = await timeline(grant);
  expect(shown).toMatchObject({ progress: { unlocked: 1, total: 4, percent: 25 }, next_unlock: { title: 'Lesson 3' } });
  expect(shown.items.map(({ title, status, days_left }) => [title, status, days_left])).toEqual([
    ['Lesson 2', 'unlocked', null],
    ['Lesson 1', 'upcoming', 14],
    ['Lesson 3', 'upcoming', 7],
    ['Lesson 4', 'upcoming', 7],
  ]);

  for (const day of ['05-08', '05-09']) await on(day);
  const [mail, ...others] = await unlockMails(member);
  expect([mail.subject, others]).toEqual(['New in Pro: Lesson 3', []]);
  expect(mail.text).toMatch(/- Lesson 3: .*\n- Lesson 4: .*\n\n75% of Pro is now open to you. Next is Lesson 1, on/);
  await on('05-15');
  await sidecar.succeed('POST', `/v1/plans/${pro.id}/rules`, after(await post(), 20));
  await on('05-21');
  const milestones = (await sidecar.events('membership.drip_milestone')).filter((event) => event.grant.id === grant.id);
  expect(milestones.map(({ percent }) => percent)).toEqual([25, 50, 75, 100]);

  await actOn(grant, 'pause');
  expect(await timeline(grant)).toMatchObject({ progress: { percent: 0 }, items: Array(5).fill({ status: 'locked' }) });
});

it('mails the unlock of a rule that was added after the member joined', async () => {
  const [pro, member] = [await plan(), await user()];
  await give(member, pro);
  await on('05-03');
  await sidecar.succeed('POST', `/v1/plans/${pro.id}/rules`, after(await post('Delayed'), 5));
  await sidecar.succeed('POST', `/v1/plans/${pro.id}/rules`, onDate(await post('Dated'), instant('05-09')));
  const counts = [];
  for (const day of ['05-06T11:59', '05-06', '05-09', '05-10']) {
    await on(day);
    counts.push((await unlockMails(member)).length);
  }
  expect(counts).toEqual([0, 1, 2, 2]);
});

it('says nothing of what opened during a pause, and names no draft', async () => {
  const [pro, member] = [await course([3]), await user()];
  await sidecar.succeed('POST', `/v1/plans/${pro.id}/rules`, after(await post('Secret', { post_status: 'draft' }), 9));
  const grant = await give(member, pro);
  await actOn(grant, 'pause');
  await on('05-06');
  await actOn(grant, 'resume');
  await on('05-07');
  expect(await told(member)).toEqual(['granted', 'paused', 'resumed']);
  await on('05-10');
  expect(JSON.stringify([await mails(member), await timeline(grant)])).not.toContain('Secret');
});
