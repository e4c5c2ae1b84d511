import { beforeAll, expect, test } from 'vitest';
import { addGroupSelling, boxesOn, linksIn, wordsIn } from '../support/pricing-pages.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

const store = useStore({ hasSampleClub: true });
const [BODY, EMAIL] = ['Only members can read this', 'reader@example.com'];
const group = {};

function newBrowser() {
  const visit = newVisitor();
  async function open(url, options) {
    const page = await visit(new URL(url, store.site.url).href, options);
    return page.location ? open(page.location) : page;
  }
  const post = (url, fields) => open(url, { method: 'POST', body: new URLSearchParams(fields) });
  function send({ text }, typed) {
    const given = [...text.matchAll(/type="hidden"[^>]*? name="(\w+)" value="(.*?)"/g)].map((found) => found.slice(1));
    return post(/<form[^>]* action="(.*?)"/.exec(text)[1], { ...Object.fromEntries(given), ...typed });
  }
  return { open, post, send };
}
const [guest, member] = [newBrowser(), newBrowser()];
const boxesFor = async (browser) => boxesOn(await browser.open(group.page_url));
const reads = async (browser, slug) => (await browser.open(`/${slug}/`)).text.includes(BODY);

beforeAll(async () => {
  await store.settle();
  Object.assign(group, await store.succeed('GET', `/v1/plan-groups/${store.sampleGroupId}`));
});

test('a visitor goes from a locked post to the plans, pays, sets a password and reads', async () => {
  const locked = await member.open('/welcome-to-the-club/');
  expect(locked.text).not.toContain(BODY);
  const boxes = boxesOn(await member.open(/href="([^"]+)">See the plans/.exec(locked.text)[1]));
  expect(boxes.map(({ words }) => words)).toEqual([
    'Club Reader For keeping up $9.00 a month Join Every members’ article Cancel at any time',
    expect.stringContaining(
      'Recommended For learning step by step $19.00 a month It is free for 7 days. Start the free trial $190.00 a year Join',
    ),
    expect.stringContaining('$49.00 a month The first 3 payments are only $29.00. Become a patron $990.00 once'),
  ]);

  const result = await member.send(await member.open(boxes[0].links[0]), { email: EMAIL });
  expect(wordsIn(result.text)).toMatch(/payment of 9.00 USD.*Club Reader.*set your password.*Log in/);
  await store.settle();
  expect(await reads(member, 'welcome-to-the-club')).toBe(false);
  const [reset] = /http\S+action=rp\S+/.exec((await store.mailTo(EMAIL)).map(({ text }) => text).join('\n'));
  await member.send(await member.open(reset), { pass1: 'a long password', pass2: 'a long password' });
  const login = linksIn(result.text).find((url) => url.includes('redirect_to'));
  await member.send(await member.open(login), { log: EMAIL, pwd: 'a long password' });
  expect([await reads(member, 'welcome-to-the-club'), await reads(member, 'club-course-part-one')]).toEqual([
    true,
    false,
  ]);
});

test("typing a member's address opens neither their account nor a second subscription", async () => {
  const refused = await guest.send(await guest.open((await boxesFor(guest))[1].links[1]), { email: EMAIL });
  expect([refused.status, wordsIn(refused.text)]).toEqual([409, expect.stringContaining('Log in with it to change')]);
  const paid = await guest.send(await guest.open((await boxesFor(guest))[0].links[0]), { email: 'admin@example.com' });
  expect(wordsIn(paid.text)).toContain('If the address already has an account, just log in.');
  await store.settle();
  expect(await reads(guest, 'welcome-to-the-club')).toBe(false);
  expect(JSON.stringify(await store.mailTo('admin@example.com'))).not.toContain('action=rp');
});

test('the member sees their plan, and changes up after a preview, once, and down for the renewal', async () => {
  const page = await member.open(group.page_url);
  expect(page.headers.get('cache-control')).toContain('no-store');
  const [reader, student, patron] = boxesOn(page);
  expect(reader).toEqual({ words: expect.stringMatching(/Your plan .* a month Your subscription/), links: [] });
  expect(student.words).toContain('$19.00 a month Change plan $190.00 a year Change plan');
  expect(wordsIn((await member.open(patron.links[1])).text)).toContain('It takes the place of Club Reader.');

  const preview = await member.open(student.links[0]);
  expect(wordsIn(preview.text)).toMatch(/Change to Club Student 19.00 USD a month.*at once.*Pay 10.00 USD and change/);
  expect((await member.send(preview, { _wpnonce: 'old' })).status).toBe(403);
  for (const _time of [1, 2])
    expect(wordsIn((await member.send(preview)).text)).toContain('changed. We have received your payment of 10.00 USD');
  expect(await reads(member, 'club-course-part-one')).toBe(true);

  const down = await member.send(await member.open((await boxesFor(member))[0].links[0]));
  expect(wordsIn(down.text)).toContain('You keep your present plan until');
  const subscriptions = await store.succeed('GET', `/v1/subscriptions?email=${EMAIL}`);
  expect(subscriptions).toMatchObject([
    { amount: 1900, scheduled_change: { at: subscriptions[0].current_period_end } },
  ]);
  const invoices = await store.succeed('GET', `/v1/subscriptions/${subscriptions[0].id}/invoices`);
  expect(invoices.map(({ amount_paid }) => amount_paid)).toEqual([900, 1000]);
});

test('a signed-in buyer goes straight on', async () => {
  const done = await member.send(await member.open((await boxesFor(member))[2].links[1]), { email: EMAIL });
  expect(wordsIn(done.text)).toContain('Your membership is ready: Club Patron. Continue to the site');
  expect(await reads(member, 'behind-the-scenes-of-the-club')).toBe(true);
  expect((await boxesFor(member))[2].links).toEqual([]);
});

test("a page is made once and is then the seller's, and a seller's text stays text", async () => {
  const price = await store.succeed('POST', '/v1/prices', {
    amount: 500,
    currency: 'USD',
    interval: 'week',
    cycles: 4,
  });
  const { id, page_id, page_url, plans } = await addGroupSelling(store, { '<b>[gallery]': { price: price.id } });
  await store.succeed('PUT', `/v1/plan-groups/${id}`, { plans: [{ ...plans[0], benefits: ['<script>'] }] });
  expect(boxesOn(await guest.open(page_url))[0].words).toBe(
    '&lt;b&gt;&#091;gallery&#093; $5.00 a week It ends after 4 payments. Join &lt;script&gt;',
  );
  const repeats = await store.php(
    `$group = ['key' => get_post_meta($input['page_id'], '_gatehouse_pricing_key', true), 'title' => 'Plans'] + $input;
    $again = Gatehouse\\Pricing\\Pages::open($group);
    wp_delete_post($input['page_id'], true);
    return [$again, Gatehouse\\Pricing\\Pages::open($group)];`,
    { id, page_id },
  );
  expect([...repeats, (await store.succeed('GET', `/v1/plan-groups/${id}`)).page_url]).toEqual([page_id, null, null]);
});

test('the page stays open under a pattern, and shows only open plans with the sidecar down', async () => {
  await store.succeed('PUT', '/v1/protections', { resource_type: 'url_pattern', resource_id: '/*' });
  const { now } = await store.succeed('GET', '/v1/test-clock');
  const scheduled_at = new Date(Date.parse(now) + 3_600_000).toISOString();
  await store.succeed('PUT', `/v1/plans/${group.plans[0].plan_id}`, { scheduled_status: 'inactive', scheduled_at });
  await store.sidecar.stop();
  await store.addSiteCode(
    `add_filter('gettext_gatehouse', fn ($text) => $text === '%s a year' ? 'rocznie %s' : $text);`,
  );
  expect(await boxesFor(guest)).toHaveLength(3);
  await store.php(`Gatehouse\\Database::execute("REPLACE INTO {settings} VALUES ('test_clock', %s)", $input[0]);`, [
    scheduled_at,
  ]);
  expect((await boxesFor(guest)).map(({ words }) => words)).toEqual([
    expect.stringContaining('rocznie $190.00'),
    expect.stringContaining('Club Patron'),
  ]);
});
