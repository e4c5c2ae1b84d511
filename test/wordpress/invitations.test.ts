import { expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

const store = useStore();

const post = (fields) => ({ method: 'POST', body: new URLSearchParams(fields) });
const hrefOf = ({ text }, title) => new RegExp(`href="([^"]+)">${title}<`).exec(text)[1].replace(/&#038;|&amp;/g, '&');

/** Invites the address to a new organization that holds a licence, and gives the link from the mail. */
async function invite(email) {
  const { id } = await store.succeed('POST', '/v1/organizations', { name: 'Acme <b>& Co' });
  const license = await store.issue(store.info.sample.product_id, { variation_id: 2 });
  await store.succeed('PATCH', `/v1/entitlements/${license.entitlement_code}`, { organization_id: id });
  const path = `/v1/organizations/${id}/invitations`;
  const invitation = await store.succeed('POST', path, { email, scopes: ['licenses'] });
  await store.settle();
  const mails = (await store.mailTo(email)).filter(({ subject }) => subject.includes('invited'));
  expect(mails).toHaveLength(1);
  const revoke = () => store.succeed('DELETE', `${path}/${invitation.id}`);
  return { id, key: license.license_key, link: /http\S+invitation=\S+/.exec(mails[0].text)[0], revoke };
}

async function keysOf(headers) {
  const answer = await http('GET', `${store.site.url}/wp-json/fluent-cart/v2/customer-profile/licenses`, { headers });
  return answer.body.licenses.data.map(({ license_key }) => license_key);
}

test('somebody without an account chooses a password, and gets the membership and nothing else', async () => {
  await store.addSiteCode(`add_filter('pre_option_default_role', fn () => 'editor');
    add_action('gatehouse/event', fn ($event) => update_option('heard', get_option('heard') . json_encode($event)));`);
  await store.issue(store.info.sample.product_id, { variation_id: 2, email: "o'neil@example.com" });
  const { id, key, link } = await invite("o'neil@example.com");
  const visit = newVisitor();
  const page = await visit(link);
  expect(page.text).toContain('join Acme &lt;b&gt;&amp; Co as a member');
  expect(page.headers.get('referrer-policy')).toBe('no-referrer');
  expect((await visit(link, post({ password: 'short' }))).status).toBe(422);

  const password = `it's a "long" one`;
  const joined = await visit(link, post({ password }));
  expect(joined.text).toContain('You have joined Acme');
  expect(joined.headers.getSetCookie().join()).toContain('wordpress_logged_in_');
  expect((await newVisitor()(link, post({ password }))).status).toBe(410);
  expect(await store.php(`return get_user_by('login', 'oneil')->roles;`)).toEqual(['subscriber']);

  // The link may have been passed on, so it does not open what the address bought privately.
  const headers = await store.signIn({ username: "o'neil@example.com", password });
  expect(await keysOf(headers)).toEqual([key]);
  const membership = `${store.site.url}/wp-json/gatehouse/v1/me/organizations/${id}/membership`;
  const buying = await http('PATCH', membership, { headers, body: { buys_for_organization: true } });
  expect(buying.body.error.code).toBe('email_unproven');

  await store.settle();
  const heard = await store.php(`return get_option('heard');`);
  expect(heard).toContain('organization.invitation_accepted');
  expect(heard).not.toContain(link.slice(-40));
});

test('somebody with an account signs in, comes back and confirms', async () => {
  const user = await store.addUser('ana', [], 'Ana@example.com');
  await store.addUser('ben', [], 'ben@example.com');
  const { key, link } = await invite('ana@example.com');
  const visit = newVisitor();
  const login = new URL(hrefOf(await visit(link, post({ password: 'a new password' })), 'Sign in to accept'));
  const signIn = (log) =>
    visit(login.href, post({ log, pwd: `password of ${log}`, redirect_to: login.searchParams.get('redirect_to') }));

  expect((await signIn('ben')).location).toBe(link);
  const asBen = await visit(link);
  expect(asBen.status).toBe(403);
  expect((await visit(hrefOf(asBen, 'Sign out and continue'))).location).toBe(link);

  await signIn('ana');
  const unconfirmed = await visit(link, post({ _wpnonce: 'stale' }));
  expect(await keysOf(user.headers)).toEqual([]);
  const _wpnonce = /name="_wpnonce" value="(\w+)"/.exec(unconfirmed.text)[1];
  expect((await visit(link, post({ _wpnonce }))).text).toContain('You have joined');
  expect(await keysOf(user.headers)).toEqual([key]);
});

test('a revoked or broken link says so, and makes no account', async () => {
  const { link, revoke } = await invite('cy@example.com');
  const open = (url) => newVisitor()(url, post({ password: 'a long password' }));
  expect((await open(link.slice(0, -3))).status).toBe(404);
  expect((await open(link.replace('=', '[]='))).status).toBe(404);
  await revoke();
  expect(await open(link)).toMatchObject({ status: 410, text: expect.stringContaining('withdrawn') });
  expect(await store.php(`return email_exists('cy@example.com');`)).toBe(false);
});
