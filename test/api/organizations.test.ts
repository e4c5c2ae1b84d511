import { sql } from 'kysely';
import { beforeAll, describe, expect, test } from 'vitest';
import { MEMBER_SCOPES } from '../../shared/members.ts';
import { invitationMail } from '../../sidecar/modules/customers/organizations/invitation-mail.ts';
import { http } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser } from '../support/spine.ts';

const sidecar = useSidecar();
const LICENSES = '/wp-json/fluent-cart/v2/customer-profile/licenses';
const DAY_MS = 86_400_000;

let product = {};
beforeAll(async () => {
  product = await sidecar.addLicensedProduct();
});

let lastUserId = 100;
function newPerson() {
  const user = { id: ++lastUserId, email: `person${lastUserId}@example.com` };
  return { ...user, call: asUser(sidecar, user) };
}

const codeOf = ({ status, body }) => [status, body.error?.code];
const later = (ms) => sidecar.setClock(sidecar.data.read().now.getTime() + ms);

async function newTeam() {
  const { id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Acme' });
  const [path, own] = [`/v1/organizations/${id}`, `/v1/me/organizations/${id}`];
  async function add(role, fields, person = newPerson()) {
    const member = await sidecar.succeed('POST', `${path}/members`, { email: person.email, role, ...fields });
    return { ...person, memberId: member.id };
  }
  const roles = async () => (await sidecar.succeed('GET', `${path}/members`)).map(({ role }) => role).reverse();
  return { id, path, own, add, roles, owner: await add('owner') };
}

async function buy({ email }, fields) {
  const date_paid_gmt = sidecar.data.read().now.toISOString().slice(0, 19);
  const order = paidOrder([{ product_id: product.id }], { billing: { email }, date_paid_gmt, ...fields });
  await sidecar.deliver(order);
  await sidecar.advance();
  return (await sidecar.entitlementsOf(order))[0];
}

const keysOf = async ({ call }) => (await call('GET', LICENSES)).body.licenses.data.map((row) => row.license_key);

async function invite(team, sender, { email }, fields) {
  const answer = await sender.call('POST', `${team.own}/invitations`, { email, ...fields });
  expect(answer.status, JSON.stringify(answer.body)).toBe(201);
  const { values } = await invitationMail.compose(sidecar.data.read(), { invitation: answer.body.data });
  return { ...answer.body.data, token: new URL(values.link).searchParams.get('gatehouse-invitation') };
}
const accept = ({ call }, { token }) => call('POST', '/v1/me/invitations/accept', { token });

describe('the seller', () => {
  test('creates an organization from a name, edits it and finds it', async () => {
    const created = await sidecar.succeed('POST', '/v1/organizations', { name: 'Café 100%' });
    expect(created).toMatchObject({ name: 'Café 100%', tax_id: null, preferred_currency: null });
    const path = `/v1/organizations/${created.id}`;
    await sidecar.succeed('PATCH', path, { preferred_currency: 'brl' });
    await sidecar.succeed('POST', `${path}/members`, { email: 'Cafe@Example.com' });
    for (const query of ['search=cafe 100%25', 'email=cafe@example.com']) {
      const found = await sidecar.succeed('GET', `/v1/organizations?${query}`);
      expect(found).toEqual([{ ...created, preferred_currency: 'BRL' }]);
    }
  });

  test('is refused bad input, a second owner, and a key without the scope', async () => {
    const { path, owner } = await newTeam();
    for (const [route, body, field] of [
      ['/v1/organizations', {}, 'name'],
      ['/v1/organizations', { name: 'Acme\nClick here' }, 'name'],
      ['/v1/organizations', { name: 'Acme', preferred_currency: 'dollars' }, 'preferred_currency'],
      [`${path}/members`, { email: 'x@example.com', scopes: ['everything'] }, 'scopes.0'],
      [`${path}/members`, { email: 'x@example.com', buys_for_organization: true }, 'buys_for_organization'],
      [`${path}/invitations`, { email: 'x@example.com', role: 'owner' }, 'role'],
    ]) {
      expect(Object.keys((await sidecar.api('POST', route, body)).body.error.fields)).toEqual([field]);
    }
    const add = (body) => sidecar.api('POST', `${path}/members`, body);
    expect(codeOf(await add({ email: 'x@example.com', role: 'owner' }))).toEqual([409, 'owner_exists']);
    expect(codeOf(await add({ email: owner.email }))).toEqual([409, 'already_member']);
    const headers = { Authorization: `Bearer ${(await sidecar.newKey('customers:read')).key}` };
    expect((await sidecar.api('GET', path, undefined, headers)).status).toBe(200);
    expect((await sidecar.api('PATCH', path, { name: 'Other' }, headers)).status).toBe(403);
    expect((await owner.call('GET', path)).status).toBe(403);
  });
});

describe('every role on every kind of route', () => {
  const ROLES = ['owner', 'admin', 'member', 'guest', 'member without scopes', 'stranger'];
  const people = {};
  let team = {};
  let entitlement = {};
  let key = '';

  beforeAll(async () => {
    team = await newTeam();
    const buyer = await team.add('admin', { buys_for_organization: true });
    Object.assign(people, {
      owner: team.owner,
      admin: await team.add('admin'),
      member: await team.add('member', { scopes: MEMBER_SCOPES }),
      guest: await team.add('guest', { scopes: MEMBER_SCOPES }),
      'member without scopes': await team.add('member'),
      stranger: (await newTeam()).owner,
    });
    entitlement = await buy(buyer);
    key = entitlement.licenses[0].license_key;
  });

  const otherMember = async () => `${team.own}/members/${(await team.add('guest')).memberId}`;
  const countOf = (list) => (list.length > 0 ? 200 : 0);
  const ROUTES = {
    'show the organization': (call) => call('GET', team.own),
    'see its details': async (call) => ('tax_id' in ((await call('GET', team.own)).body.data ?? {}) ? 200 : 0),
    'edit it': (call) => call('PATCH', team.own, { tax_id: '12' }),
    'list members': (call) => call('GET', `${team.own}/members`),
    'change a member': async (call) => call('PATCH', await otherMember(), { role: 'admin' }),
    'remove a member': async (call) => call('DELETE', await otherMember()),
    invite: (call) => call('POST', `${team.own}/invitations`, { email: newPerson().email }),
    'list invitations': (call) => call('GET', `${team.own}/invitations`),
    revoke: async (call) =>
      call('DELETE', `${team.own}/invitations/${(await invite(team, team.owner, newPerson())).id}`),
    transfer: (call) => call('POST', `${team.own}/transfer`, { member_id: team.owner.memberId }),
    'list licences': async (call) => countOf((await call('GET', LICENSES)).body.licenses.data),
    'show a licence': (call) => call('GET', `${LICENSES}/${key}`),
    'list its sites': (call) => call('GET', `${LICENSES}/${key}/activations`),
    async 'free a seat'(call) {
      await sidecar.asSite(entitlement.licenses[0]).activate();
      return call('POST', `${LICENSES}/${key}/deactivate_site`, { site_url: 'buyer.example' });
    },
    download: async (call) => countOf((await call('GET', '/v1/me/downloads')).body.data),
    'list payments': (call) => call('GET', `/v1/me/entitlements/${entitlement.code}/payments`),
    async 'ask for a refund'(call) {
      const answer = await call('POST', '/v1/me/refunds', { entitlement_code: entitlement.code });
      if (answer.status === 201) await call('POST', `/v1/me/refunds/${answer.body.data.id}/withdraw`);
      return answer;
    },
    'list refunds': async (call) => countOf((await call('GET', '/v1/me/refunds')).body.data),
  };

  // In the order of ROLES. A 0 is an answer that leaves the thing out.
  test.each([
    ['show the organization', 200, 200, 200, 200, 200, 404],
    ['see its details', 200, 200, 200, 200, 0, 0],
    ['edit it', 200, 200, 200, 403, 403, 404],
    ['list members', 200, 200, 200, 200, 403, 404],
    ['change a member', 200, 200, 403, 403, 403, 404],
    ['remove a member', 200, 200, 403, 403, 403, 404],
    ['invite', 201, 201, 403, 403, 403, 404],
    ['list invitations', 200, 200, 403, 403, 403, 404],
    ['revoke', 200, 200, 403, 403, 403, 404],
    ['transfer', 200, 403, 403, 403, 403, 404],
    ['list licences', 200, 200, 200, 200, 0, 0],
    ['show a licence', 200, 200, 200, 200, 422, 422],
    ['list its sites', 200, 200, 200, 200, 422, 422],
    ['free a seat', 200, 200, 200, 403, 422, 422],
    ['download', 200, 200, 200, 200, 0, 0],
    ['list payments', 200, 200, 200, 200, 404, 404],
    ['ask for a refund', 201, 201, 201, 404, 404, 404],
    ['list refunds', 200, 200, 200, 200, 0, 0],
  ])('%s', async (route, ...expected) => {
    const statuses = [];
    for (const role of ROLES) {
      const answer = await ROUTES[route](people[role].call);
      statuses.push(answer.status ?? answer);
    }
    expect(statuses).toEqual(expected);
  });

  test('the scope downloads gives the package without the key, and licenses the reverse', async () => {
    const [downloader, keeper] = [
      await team.add('guest', { scopes: ['downloads'] }),
      await team.add('member', { scopes: ['licenses'] }),
    ];
    const listed = await downloader.call('GET', '/v1/me/downloads');
    expect(listed.bytes.toString()).not.toContain(key);
    expect([await keysOf(downloader), await keysOf(keeper)]).toEqual([[], [key]]);
    expect((await keeper.call('GET', '/v1/me/downloads')).body.data).toEqual([]);

    const link = sidecar.local(listed.body.data[0].url);
    expect((await http('GET', link)).headers.get('content-type')).toBe('application/zip');
    await later(301_000);
    expect((await http('GET', link)).body.error_type).toBe('invalid_package_data');
    await sidecar.succeed('POST', `/v1/entitlements/${entitlement.code}/suspend`);
    expect((await downloader.call('GET', '/v1/me/downloads')).body.data).toMatchObject([{ url: null }]);
  });
});

describe('the team', () => {
  test('a customer founds one and owns it, once their address is proven', async () => {
    const founder = newPerson();
    const found = (call) => call('POST', '/v1/me/organizations', { name: 'Mine', buys_for_organization: true });
    expect(codeOf(await found(asUser(sidecar, { id: founder.id })))).toEqual([403, 'email_unproven']);
    const { data } = (await found(founder.call)).body;
    expect(data.membership).toMatchObject({ role: 'owner', scopes: MEMBER_SCOPES, buys_for_organization: true });
    expect((await founder.call('GET', '/v1/me/organizations')).body.data).toEqual([data]);

    const more = await Promise.all(Array.from({ length: 21 }, () => found(founder.call)));
    expect(more.filter(({ status }) => status === 201)).toHaveLength(19);
  });

  test('nobody raises their own rights, touches the owner, or reaches into another organization', async () => {
    const [team, other] = [await newTeam(), await newTeam()];
    const [admin, member] = [await team.add('admin'), await team.add('member', { scopes: ['organization'] })];
    const patch = ({ call }, { memberId }, body) => call('PATCH', `${team.own}/members/${memberId}`, body);
    expect((await patch(member, member, { scopes: ['finances'] })).status).toBe(403);
    expect((await member.call('PATCH', `${team.own}/membership`, { role: 'admin' })).status).toBe(422);
    expect((await patch(admin, admin, { role: 'owner' })).status).toBe(422);
    expect((await patch(admin, team.owner, { buys_for_organization: true })).status).toBe(422);
    expect((await patch(admin, other.owner, { role: 'guest' })).status).toBe(404);
    expect((await team.owner.call('POST', `${team.own}/transfer`, { member_id: other.owner.memberId })).status).toBe(
      422,
    );
    const foreign = await invite(other, other.owner, newPerson());
    expect((await admin.call('DELETE', `${team.own}/invitations/${foreign.id}`)).status).toBe(404);
    for (const answer of [
      await patch(admin, team.owner, { role: 'guest' }),
      await admin.call('DELETE', `${team.own}/members/${team.owner.memberId}`),
      await team.owner.call('DELETE', `${team.own}/membership`),
    ]) {
      expect(codeOf(answer)).toEqual([409, 'owner_must_transfer']);
    }
    expect(await team.roles()).toEqual(['owner', 'admin', 'member']);
    expect((await patch(team.owner, admin, { role: 'member' })).body.data.scopes).toEqual([]);
  });

  test('of two simultaneous transfers one wins, and the former owner can leave', async () => {
    const team = await newTeam();
    const heirs = [await team.add('guest'), await team.add('guest')];
    const answers = await Promise.all(
      heirs.map(({ memberId }) => team.owner.call('POST', `${team.own}/transfer`, { member_id: memberId })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 403]);
    expect((await team.roles()).sort()).toEqual(['admin', 'guest', 'owner']);
    expect((await team.owner.call('DELETE', `${team.own}/membership`)).status).toBe(200);
  });

  test("leaving and removal end access at once, and leave one's private purchases", async () => {
    const team = await newTeam();
    const [leaver, removed] = [await team.add('admin'), await team.add('admin', { buys_for_organization: true })];
    const [own, shared] = [await buy(leaver), await buy(removed)].map(({ licenses }) => licenses[0].license_key);
    expect([await keysOf(leaver), await keysOf(team.owner)]).toEqual([[shared, own], [shared]]);
    await leaver.call('DELETE', `${team.own}/membership`);
    await team.owner.call('DELETE', `${team.own}/members/${removed.memberId}`);
    expect([await keysOf(leaver), await keysOf(removed), await keysOf(team.owner)]).toEqual([[own], [], [shared]]);
    expect((await leaver.call('GET', team.own)).status).toBe(404);
  });
});

describe('invitations', () => {
  test('one is accepted once, by its addressee alone, and its token is kept nowhere', async () => {
    const [team, person] = [await newTeam(), newPerson()];
    const invitation = await invite(team, team.owner, person, { role: 'guest', scopes: ['licenses'] });
    expect(invitation.status).toBe('pending');
    expect((await person.call('GET', team.own)).status).toBe(404);
    expect(codeOf(await accept(newPerson(), invitation))).toEqual([403, 'invitation_for_another']);
    const mistyped = invitation.token.replace(/.$/, (last) => (last === '0' ? '1' : '0'));
    expect(codeOf(await accept(person, { token: mistyped }))).toEqual([404, 'not_found']);

    const answers = await Promise.all([accept(person, invitation), accept(person, invitation)]);
    expect(answers.map(codeOf).sort()).toEqual([
      [200, undefined],
      [410, 'invitation_accepted'],
    ]);
    expect((await person.call('GET', team.own)).body.data.membership).toMatchObject({
      role: 'guest',
      scopes: ['licenses'],
    });
    await person.call('DELETE', `${team.own}/membership`);
    expect((await accept(person, invitation)).status).toBe(410);

    const stored = [sidecar.logLines];
    for (const table of (await sql`show tables`.execute(sidecar.db)).rows.flatMap(Object.values))
      stored.push((await sql`select * from ${sql.raw(table)}`.execute(sidecar.db)).rows);
    expect(JSON.stringify(stored)).toContain(person.email);
    expect(JSON.stringify(stored)).not.toContain(invitation.token.slice(-40));
  });

  test('it ends when revoked, replaced, a week old, or when its sender is no longer an admin', async () => {
    const team = await newTeam();
    const [demoted, removed] = [await team.add('admin'), await team.add('admin')];
    const people = Array.from({ length: 6 }, newPerson);
    const senders = [team.owner, team.owner, demoted, removed, team.owner, team.owner];
    const sent = [];
    for (const [index, person] of people.entries()) sent.push(await invite(team, senders[index], person));
    await team.owner.call('DELETE', `${team.own}/invitations/${sent[0].id}`);
    await invite(team, team.owner, people[1]);
    await team.owner.call('PATCH', `${team.own}/members/${demoted.memberId}`, { role: 'member' });
    await team.owner.call('DELETE', `${team.own}/members/${removed.memberId}`);
    for (const index of [0, 1, 2, 3])
      expect(codeOf(await accept(people[index], sent[index]))).toEqual([410, 'invitation_revoked']);
    expect(await invitationMail.compose(sidecar.data.read(), { invitation: sent[0] })).toBeUndefined();

    await later(7 * DAY_MS - 1);
    expect((await accept(people[4], sent[4])).status).toBe(200);
    await later(1);
    expect(codeOf(await accept(people[5], sent[5]))).toEqual([410, 'invitation_expired']);
  });

  test('they are limited for an address and for a sender, for a day', async () => {
    const [team, other] = [await newTeam(), await newTeam()];
    await other.add('admin', {}, team.owner);
    const send = ({ own }, email) => team.owner.call('POST', `${own}/invitations`, { email });
    const sentOf = async (calls) => (await Promise.all(calls)).filter(({ status }) => status === 201).length;
    expect(await sentOf(Array.from({ length: 4 }, () => send(team, 'same@example.com')))).toBe(3);
    expect(await sentOf(Array.from({ length: 50 }, (_, n) => send(n % 2 ? team : other, `n${n}@example.com`)))).toBe(
      47,
    );
    expect(codeOf(await send(other, 'same@example.com'))).toEqual([429, 'rate_limited']);
    await later(DAY_MS);
    expect((await send(team, 'same@example.com')).status).toBe(201);
  });
});

describe('purchases', () => {
  const naming = ({ id }) => ({ meta_data: [{ id: 1, key: '_middag_organization_id', value: String(id) }] });

  test("they stay private until the member chooses, and then take the organization's policies", async () => {
    const [team, second] = [await newTeam(), await newTeam()];
    await sidecar.succeed('PUT', `/v1/policies/organization/${team.id}`, { refund: { refund_window_days: 90 } });
    const member = await team.add('member', { scopes: ['orders', 'licenses'] });
    const choose = ({ own }, buys) => member.call('PATCH', `${own}/membership`, { buys_for_organization: buys });
    expect((await buy(member)).organization_id).toBeNull();

    await choose(team, true);
    const { code } = await buy(member);
    const { refund } = await sidecar.succeed('GET', `/v1/entitlements/${code}/policies`);
    expect(refund.refund_window_days).toMatchObject({ value: 90, level: 'organization' });
    expect((await buy(member, { date_paid_gmt: '2026-01-05T10:00:00' })).organization_id).toBeNull();

    await second.add('admin', {}, member);
    await choose(second, true);
    expect((await buy(member)).organization_id).toBe(second.id);
    await choose(second, false);
    expect((await buy(member)).organization_id).toBeNull();
  });

  test('an order goes to the organization it names only if its buyer can use it there', async () => {
    const team = await newTeam();
    const holders = [];
    for (const buyer of [
      await team.add('member', { scopes: ['orders', 'licenses'] }),
      await team.add('member', { scopes: ['orders'] }),
      await team.add('guest', { scopes: MEMBER_SCOPES }),
      newPerson(),
    ]) {
      holders.push((await buy(buyer, naming(team))).organization_id);
      expect(await keysOf(buyer)).not.toEqual([]);
    }
    expect(holders).toEqual([team.id, null, null, null]);
  });
});
