import { beforeAll, expect, it } from 'vitest';
import { paidOrder } from '../support/orders.ts';
import { useStore } from '../support/store.ts';

const store = useStore();
const DAY = 86_400_000;

let post = 0;
beforeAll(async () => {
  post = await store.php(`return wp_insert_post(['post_title' => 'Tips &amp; tricks', 'post_status' => 'publish']);`);
  await store.settle();
});

const addPlan = (fields) =>
  store.succeed('POST', '/v1/plans', {
    title: 'Club',
    rules: [{ resource_type: 'post', resource_id: post }],
    ...fields,
  });
const userOf = (email) => store.php(`return email_exists($input[0]);`, [email]);
const mayRead = async (user) =>
  (await store.succeed('GET', `/v1/access?user_id=${user}&resource_type=post&resource_id=${post}`)).allowed;

async function buyAsGuest(email, options) {
  const product = await store.addProduct({ class: 'EDU', title: 'Club' });
  await store.succeed('POST', '/v1/feeds', { plan_id: (await addPlan()).id, product_id: product.id, ...options });
  const order = paidOrder([{ product_id: product.id, variation_id: 0, name: 'Club' }], { customer_id: 0 });
  await store.deliver({ ...order, billing: { ...order.billing, email } });
  await store.settle();
}

it('gives a guest who pays an account, a link to set its password, and the plan', async () => {
  await buyAsGuest('guest@example.com');
  const user = await userOf('guest@example.com');
  expect([await mayRead(user), await store.php(`return get_userdata($input[0])->roles;`, [user])]).toEqual([
    true,
    ['subscriber'],
  ]);
  const mails = (await store.mailTo('guest@example.com')).map(({ text }) => text);
  expect(mails).toEqual([expect.stringContaining('action=rp'), expect.stringContaining('- Tips & tricks: ')]);
});

it("hands a guest's purchase to a self-registered account only once its password is reset", async () => {
  const user = await store.php(`$id = wp_create_user('early', 'secret', 'early@example.com');
    update_user_meta($id, 'gatehouse_email_unproven', '1');
    return $id;`);
  await buyAsGuest('early@example.com');
  expect(await mayRead(user)).toBe(false);
  expect(await store.mailTo('early@example.com')).toMatchObject([{ subject: 'One more step to open Club' }]);
  await store.php(`reset_password(get_userdata($input[0]), 'another secret');`, [user]);
  await store.settle();
  expect(await mayRead(user)).toBe(true);
});

it('makes no account when the feed says so, and gives the plan to one that is made later', async () => {
  await buyAsGuest('later@example.com', { auto_create_user: false });
  expect(await userOf('later@example.com')).toBe(false);
  const user = await store.php(`return wp_create_user('later', 'secret', 'later@example.com');`);
  await store.settle();
  expect(await mayRead(user)).toBe(true);
});

it('charges a deleted member no more, and gives them a new account if they subscribe again', async () => {
  const { id: product_id } = await store.addProduct({ class: 'EDU' });
  await store.succeed('POST', '/v1/feeds', { plan_id: (await addPlan()).id, product_id });
  const { id: price } = await store.succeed('POST', '/v1/prices', {
    product_id,
    amount: 500,
    currency: 'USD',
    interval: 'day',
  });
  async function subscribe() {
    const purchase = { price, email: 'gone@example.com', gateway: 'test', payment_method: 'ok' };
    const { id } = await store.succeed('POST', '/v1/subscriptions', purchase);
    await store.settle();
    return id;
  }
  const [first, user] = [await subscribe(), await userOf('gone@example.com')];
  await store.php(`require_once ABSPATH . 'wp-admin/includes/user.php'; wp_delete_user($input[0]);`, [user]);
  for (const days of [0, 2]) await store.settle(days * DAY);
  expect([await store.succeed('GET', `/v1/subscriptions/${first}/invoices`), await userOf('gone@example.com')]).toEqual(
    [[expect.anything()], false],
  );
  await store.succeed('POST', `/v1/subscriptions/${await subscribe()}/cancel`);
  expect(await mayRead(await userOf('gone@example.com'))).toBe(true);
});

it("knows WordPress's administrator", async () => {
  await addPlan();
  expect(await mayRead(1)).toBe(true);
});

it('fires every fchub_memberships action, with its arguments', async () => {
  await store.settle();
  await store.addSiteCode(`add_action('all', function ($hook, ...$arguments) {
    if (strpos($hook, 'fchub_memberships/') === 0) {
      $line = json_encode([substr($hook, 18), $arguments]);
      file_put_contents(WP_CONTENT_DIR . '/fired.log', "$line\\n", FILE_APPEND);
    }
  }, 10, 9);`);
  const user = await store.php(`return wp_create_user('hooked', 'secret', 'hooked@example.com');`);
  const give = ({ id }, more) => store.succeed('POST', '/v1/grants', { user_id: user, plan_id: id, ...more });
  const act = ({ id }, verb, body) => store.succeed('POST', `/v1/grants/${id}/${verb}`, body);
  const setMode = (membership_mode) => store.succeed('PUT', '/v1/membership-settings', { membership_mode });

  const soon = new Date(Date.parse((await store.succeed('GET', '/v1/test-clock')).now) + DAY).toISOString();
  const unused = await addPlan({ status: 'draft', scheduled_status: 'active', scheduled_at: soon });
  const rules = [{ resource_type: 'post', resource_id: post, drip_delay_days: 2 }];
  const pro = await addPlan({ membership_term: { mode: 'custom', value: 31, unit: 'day' }, rules });
  const grant = await give(pro);
  await give(pro);
  await act(grant, 'pause', { reason: 'Holiday' });
  await act(grant, 'resume');
  const [lapsing, paying, failing] = [
    await addPlan({ trial_days: 5, rules: [] }),
    await addPlan({ trial_days: 5, rules: [] }),
    await addPlan({ trial_days: 5, rules: [] }),
  ];
  await give(lapsing);
  for (const [{ id: plan_id }, payment_method] of [
    [paying, 'ok'],
    [failing, 'stolen'],
  ]) {
    const { id: price } = await store.succeed('POST', '/v1/prices', { amount: 500, currency: 'USD', interval: 'year' });
    await store.succeed('POST', '/v1/feeds', { plan_id, price });
    await store.succeed('POST', '/v1/subscriptions', {
      price,
      email: 'hooked@example.com',
      gateway: 'test',
      payment_method,
    });
  }
  for (const days of [0, 3, 3, 24.5, 2]) await store.settle(days * DAY);
  await store.succeed('PUT', `/v1/plans/${unused.id}`, { level: 9 });
  await store.succeed('DELETE', `/v1/plans/${unused.id}`);
  await setMode('upgrade_only');
  const gold = await addPlan({ level: 2 });
  await give(gold);
  await setMode('exclusive');
  await give(pro);
  await setMode('stack');
  await store.settle();

  const log = await store.php(`return file_get_contents(WP_CONTENT_DIR . '/fired.log');`);
  const fired = log
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const held = (more) => expect.objectContaining({ user_id: user, plan_id: pro.id, ...more });
  const of = ({ id }) => held({ plan_id: id });
  for (const action of [
    ['plan_created', [expect.objectContaining({ id: pro.id, title: 'Club' })]],
    ['plan_updated', [expect.objectContaining({ id: unused.id }), { level: 9 }]],
    ['plan_deleted', [unused.id]],
    ['plan_status_scheduled_change', [expect.objectContaining({ status: 'active' }), 'draft']],
    ['grant_created', [user, pro.id, expect.objectContaining({ source_type: 'manual' })]],
    ['grant_renewed', [held({ renewal_count: 0 }), 1]],
    ['grant_paused', [held({ status: 'paused' }), 'Holiday']],
    ['grant_resumed', [held({ status: 'active' })]],
    ['drip_unlocked', [expect.objectContaining({ resource_id: String(post) }), held(), user]],
    ['drip_milestone_reached', [held(), 100, user]],
    ['grant_anniversary', [held(), 30]],
    ['grant_expiring_soon', [held(), 1]],
    ['grant_expired', [held({ status: 'expired' })]],
    ['grant_term_expired', [held()]],
    ['trial_started', [expect.objectContaining({ source_type: 'trial' }), lapsing.id, user]],
    ['trial_expiring_soon', [of(lapsing), 2]],
    ['trial_expired', [of(lapsing)]],
    ['trial_converted', [of(paying), paying.id, user]],
    ['payment_failed', [[of(failing)], { id: expect.stringMatching(/^gatehouse:sub_/) }, expect.anything()]],
    ['plan_upgraded', [user, gold.id, [paying.id]]],
    ['plan_replaced', [user, pro.id, [gold.id]]],
    ['grant_revoked', [[of(gold)], gold.id, user, 'plan_changed']],
  ])
    expect(fired.filter(([name]) => name === action[0])).toContainEqual(action);
});
