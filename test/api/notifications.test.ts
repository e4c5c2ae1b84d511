import { describe, expect, test } from 'vitest';
import { createApp } from '../../sidecar/app.ts';
import { ensureCustomer } from '../../sidecar/modules/customers/index.ts';
import { amendEntitlement, requireEntitlement } from '../../sidecar/modules/entitlements/index.ts';
import { notificationsFeature } from '../../sidecar/modules/notifications/index.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { mailsTo, sentMails } from '../support/messages.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser } from '../support/spine.ts';

const sidecar = useSidecar({ now: '2027-01-01T12:00:00Z' });
const TEMPLATES = '/v1/notification-templates';
const PREFERENCES = '/v1/me/notification-preferences';
const DAY_MS = 86_400_000;

let lastBuyer = 0;

const inDays = (days) => new Date(sidecar.data.read().now.getTime() + days * DAY_MS).toISOString();
const dateIn = (days) => inDays(days).slice(0, 10);
const subjectsTo = async (email) => (await mailsTo(sidecar, email)).map(({ subject }) => subject);

function person() {
  const id = ++lastBuyer;
  const email = `buyer${id}@example.com`;
  const portal = asUser(sidecar, { id, email });
  async function notices(query = '') {
    await sentMails(sidecar);
    return (await portal('GET', `/v1/me/notices${query}`)).body.data.reverse();
  }
  return { id, email, portal, notices, mails: () => mailsTo(sidecar, email), subjects: () => subjectsTo(email) };
}

/** Sells "Care" to a new buyer, and sends nothing yet. */
async function sell({ licensed, policy, billing, name = 'Care', ...fields } = {}) {
  const buyer = person();
  const product = await sidecar.addProduct({ title: 'Care', class: licensed ? 'PLG' : 'ORD' });
  if (licensed) await sidecar.enableLicensing(product.id);
  if (policy) await sidecar.succeed('PUT', `/v1/policies/product/${product.id}`, policy);
  const order = paidOrder([{ product_id: product.id, variation_id: 0, name }], {
    billing: { email: buyer.email, first_name: 'Ana', ...billing },
    customer_id: 0,
    date_paid_gmt: inDays(0).slice(0, 19),
    ...fields,
  });
  await sidecar.deliver(order);
  const [{ code, licenses }] = await sidecar.entitlementsOf(order);
  return {
    ...buyer,
    product,
    order,
    code,
    licenses,
    act: (verb, body) => sidecar.succeed('POST', `/v1/entitlements/${code}/${verb}`, body),
    amend: (body) => sidecar.succeed('PATCH', `/v1/entitlements/${code}`, body),
  };
}

/** A sale whose first messages have gone out, and whose `subjects` leave them out. */
async function sold(options) {
  const sale = await sell(options);
  const earlier = (await sale.mails()).length;
  const mails = async () => (await sale.mails()).slice(earlier);
  return { ...sale, mails, subjects: async () => (await mails()).map(({ subject }) => subject) };
}

/** As when its subscription will not charge again. */
const endIn = ({ code }, days) =>
  sidecar.data.change('test', async (change) => {
    const fields = { expires_at: new Date(inDays(days)), renewal: 'ending' };
    await amendEntitlement(change, [], await requireEntitlement(change.db, code), fields);
  });

async function remind(sale) {
  await endIn(sale, 8);
  await sidecar.advance(inDays(1));
}

async function addOrganization(members) {
  return sidecar.data.change('test', async (change) => {
    const created_at = change.now;
    const { insertId } = await change.db
      .insertInto('gh_organizations')
      .values({ name: 'Acme', created_at })
      .executeTakeFirst();
    const organization_id = Number(insertId);
    for (const [{ email }, role, scopes = ''] of members) {
      const customer_id = await ensureCustomer(change, { email });
      const member = { organization_id, customer_id, role, scopes, created_at };
      await change.db.insertInto('gh_members').values(member).execute();
    }
    return organization_id;
  });
}

describe('a sale', () => {
  test('tells the buyer its code, by mail and in the portal', async () => {
    const sale = await sell();
    const body = `Hello Ana,\n\nCare is ready. Its reference is ${sale.code}. Please quote that when you contact us.\n\nShop\nhttps://store.example`;
    expect(await sale.mails()).toMatchObject([{ subject: 'Care is ready', text: body }]);
    expect(await sale.notices()).toMatchObject([
      {
        message: 'entitlement_provisioned',
        entitlement_code: sale.code,
        body: body.replace(' Ana', ''),
        read_at: null,
      },
    ]);
  });

  test.each([[['email', 'portal']], [['portal']], [['sms']], [[]]])(
    'of a licence sends one mail, with the key and the code, and stores no key, with the channels %j',
    async (channels) => {
      const sale = await sell({ licensed: true, policy: { notification: { channels } } });
      const key = sale.licenses[0].license_key;
      expect(await sale.mails()).toMatchObject([
        { subject: 'Your licence key for Care', text: expect.stringMatching(`${key}[^]*Reference: ${sale.code}`) },
      ]);
      const notices = await sale.notices();
      expect(notices).toHaveLength(channels.includes('portal') ? 1 : 0);
      expect(JSON.stringify(notices)).not.toContain(key);
    },
  );

  test('made through the API without send_email mails nobody', async () => {
    const { product } = await sold({ licensed: true });
    const before = await sentMails(sidecar);
    await sidecar.issue(product.id);
    expect(await sentMails(sidecar)).toEqual(before);
  });

  test.each([true, false])('that is first seen refunded says nothing (licensed: %s)', async (licensed) => {
    const sale = await sell({ licensed, status: 'refunded' });
    expect([await sale.mails(), await sale.notices()]).toEqual([[], []]);
  });

  test('that is first seen cancelled, and then paid, is announced as new', async () => {
    const sale = await sell({ status: 'cancelled' });
    await sidecar.deliver({ ...sale.order, status: 'completed', date_modified_gmt: '2030-01-01T00:00:00' });
    expect(await sale.subjects()).toEqual(['Care is ready']);
  });
});

describe("an entitlement's life", () => {
  test('has reminders, an expiry and a cancellation, and its purge erases the notices', async () => {
    const other = await sold();
    const sale = await sold({ policy: { cancellation: { data_retention_days: 10 } } });
    const [end, graceEnd] = [dateIn(40), dateIn(55)];
    await endIn(sale, 40);
    for (const days of [10, 23, 6, 2, 30]) {
      await sidecar.advance(inDays(days));
      await sentMails(sidecar);
    }
    const texts = (await sale.mails()).map(({ text }) => text);
    const offer = `gatehouse-export=${sale.code}`;
    expect(texts).toEqual(
      [
        `ends on ${end}, in 30 days`,
        `ends on ${end}, in 7 days`,
        `ends on ${end}, in 1 day\\.`,
        `expired on ${end}.\n\nIt keeps working until ${graceEnd}[^]*gatehouse=renew[^]*${offer}`,
        `is cancelled. It expired and was not renewed[^]*gatehouse=renew[^]*${offer}`,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    const [, token] = /token=(\S+)/.exec(texts[3]);
    expect((await sidecar.succeed('POST', '/v1/plugin/renewal-offer', { token })).entitlement_code).toBe(sale.code);
    expect(await sale.notices()).toHaveLength(6);

    await sidecar.advance(inDays(10));
    expect([await sale.notices(), await other.notices()]).toMatchObject([[], [{ entitlement_code: other.code }]]);
  });

  test('is told of a cancellation even when the purge follows at once, and is offered no export', async () => {
    const sale = await sold({ policy: { cancellation: { data_retention_days: 0 } } });
    await sale.act('cancel');
    await sidecar.advance();
    expect(await sale.mails()).toMatchObject([
      { subject: 'Care is cancelled', text: expect.not.stringContaining('export') },
    ]);
  });

  test('has reminders on the days of expiry_reminder_days', async () => {
    const sale = await sold({ policy: { notification: { expiry_reminder_days: [3] } } });
    await remind(sale);
    expect(await sale.mails()).toEqual([]);
    await sidecar.advance(inDays(4));
    expect(await sale.mails()).toMatchObject([{ text: expect.stringContaining('in 3 days') }]);
  });

  test("is told of each of the admin's steps, without the admin's note or an export that is not offered", async () => {
    const sale = await sold({ policy: { cancellation: { offer_data_export: false } } });
    for (const verb of ['suspend', 'resume', 'cancel', 'reinstate']) {
      await sale.act(verb, { note: 'Suspected fraud' });
      await sentMails(sidecar);
    }
    expect(await sale.subjects()).toEqual([
      'Care is suspended',
      'Care is no longer suspended',
      'Care is cancelled',
      'Care is active again',
    ]);
    expect(JSON.stringify(await sale.mails())).not.toMatch(/fraud|export|renew|\\n\\n\\n/);
  });

  test('is not told of what has stopped being true while mail was failing', async () => {
    const [extended, resumed] = [await sold(), await sold()];
    await remind(extended);
    await resumed.act('suspend');
    await sentMails(sidecar, { failFor: [extended.email, resumed.email] });
    await extended.amend({ expires_at: inDays(900) });
    await resumed.act('resume');
    await sidecar.advance(inDays(0.01));
    expect([await extended.subjects(), await resumed.subjects()]).toEqual([[], ['Care is no longer suspended']]);
  });
});

describe('channels', () => {
  test.each([
    { channels: ['email'], mails: 2, notices: 0 },
    { channels: ['portal'], mails: 0, notices: 2 },
    { channels: ['sms', 'portal'], mails: 0, notices: 2 },
    { channels: ['sms', 'whatsapp'], mails: 1, notices: 0 },
    { channels: [], mails: 0, notices: 0 },
  ])('$channels carry $mails mails and $notices notices of a critical and an optional message', async (expected) => {
    const { channels } = expected;
    const sale = await sell({ policy: { notification: { channels } } });
    await remind(sale);
    expect({ channels, mails: (await sale.mails()).length, notices: (await sale.notices()).length }).toEqual(expected);
  });

  test('with a connector take over from the fall-back mail', async () => {
    const sale = await sell({ policy: { notification: { channels: ['sms'] } } });
    const sent = [];
    const sms = async (_context, _id, { email }, { subject }) => void sent.push([email, subject]);
    const { outbox } = notificationsFeature({ connectors: { sms }, data: sidecar.data, messages: [] });
    const rows = (kind) => sidecar.db.selectFrom('gh_outbox').selectAll().where('kind', '=', kind);
    for (const kind of ['notify', 'sms']) {
      const { id, payload } = await rows(kind).orderBy('id', 'desc').executeTakeFirst();
      await outbox[kind].deliver(JSON.parse(payload), sidecar.data.read());
      await sidecar.db.updateTable('gh_outbox').set({ state: 'done' }).where('id', '=', id).execute();
    }
    expect([sent, await sale.mails()]).toEqual([[[sale.email, 'Care is ready']], []]);
  });
});

describe('recipients', () => {
  test("are an organization's members with the scope, and one who cannot be reached holds up nobody", async () => {
    const [sale, owner, member, outsider] = [await sold(), person(), person(), person()];
    const members = [
      [owner, 'owner'],
      [member, 'member', 'orders'],
      [outsider, 'member', 'tickets'],
    ];
    await sale.amend({ organization_id: await addOrganization(members) });
    await sale.act('suspend');
    await sentMails(sidecar, { failFor: [owner.email] });
    expect([(await owner.mails()).length, (await member.mails()).length]).toEqual([0, 1]);
    await sidecar.advance(inDays(0.01));
    await sentMails(sidecar);
    expect(sidecar.mails.filter(({ text }) => text.includes(`(${sale.code})`)).map(({ to }) => to)).toEqual([
      member.email,
      owner.email,
    ]);
    expect([await owner.notices(), await member.notices(), await outsider.notices()]).toMatchObject([[{}], [{}], []]);
  });

  test('are told once when two sidecars take the same event, again and again', async () => {
    const sale = await sold();
    const second = await createApp(sidecar.db, sidecar.config, createLogger('silent'), {
      now: () => new Date(inDays(0)),
    });
    await sale.act('cancel');
    const item = sidecar.db.selectFrom('gh_outbox').select('id').where('kind', '=', 'notify').orderBy('id', 'desc');
    const { id } = await item.executeTakeFirst();
    for (let round = 0; round < 3; round++) {
      await sidecar.db.updateTable('gh_outbox').set({ state: 'pending' }).where('id', '=', id).execute();
      await Promise.all([second.runner.runItem('outbox', id), sidecar.runner.runItem('outbox', id)]);
      await sentMails(sidecar);
    }
    expect(await sale.subjects()).toEqual(['Care is cancelled']);
    expect((await sale.notices()).map(({ subject }) => subject)).toEqual(['Care is ready', 'Care is cancelled']);
  });
});

describe('notices', () => {
  test('are marked as read, singly or together, and only by their owner', async () => {
    const [sale, stranger] = [await sold(), person()];
    await sale.act('suspend');
    await sentMails(sidecar);
    await sale.act('resume');
    const [first, second, third] = await sale.notices();
    expect((await stranger.portal('POST', `/v1/me/notices/${first.id}/read`)).status).toBe(404);
    await stranger.portal('POST', '/v1/me/notices/read');
    expect((await sale.portal('GET', '/v1/me/notices')).body.unread_count).toBe(3);

    expect((await sale.portal('POST', `/v1/me/notices/${first.id}/read`)).body.data.read_at).toBe(inDays(0));
    expect(await sale.notices('?state=unread')).toEqual([second, third]);
    const upToSecond = await sale.portal('POST', '/v1/me/notices/read', { up_to_id: second.id });
    expect(upToSecond.body.data).toEqual({ unread_count: 1 });
    expect((await sale.portal('POST', '/v1/me/notices/read')).body.data).toEqual({ unread_count: 0 });
  });

  test('reach a user who bought while signed in, under another address', async () => {
    const user = person();
    const sale = await sell({ customer_id: user.id });
    expect(await user.notices()).toMatchObject([{ entitlement_code: sale.code }]);
  });
});

describe('opting out', () => {
  test('in the portal stops optional messages only, until it is undone', async () => {
    const sale = await sold();
    expect((await sale.portal('GET', PREFERENCES)).body.data).toEqual({ opted_out: false, can_opt_out: true });
    await sale.portal('PUT', PREFERENCES, { opted_out: true });
    await remind(sale);
    await sentMails(sidecar);
    await sale.act('cancel');
    expect(await sale.mails()).toEqual([expect.not.objectContaining({ opt_out_url: expect.anything() })]);
    expect(await sale.subjects()).toEqual(['Care is cancelled']);

    await sale.portal('PUT', PREFERENCES, { opted_out: false });
    await sale.act('reinstate');
    await remind(sale);
    expect((await sale.subjects()).at(-1)).toMatch(/^Care ends on/);
  });

  test("takes the mail's own link, and no other", async () => {
    const sale = await sold();
    await remind(sale);
    const [{ text, opt_out_url }] = await sale.mails();
    expect(text).toContain(opt_out_url);
    const token = new URL(opt_out_url).searchParams.get('gatehouse-opt-out');
    const use = async (token) => (await sidecar.api('POST', '/v1/plugin/opt-out', { token, opted_out: true })).status;
    expect([await use(`1${token}`), await use(token.slice(0, -1)), await use('')]).toEqual([404, 404, 404]);
    expect([await use(token), await use(token)]).toEqual([200, 200]);
    expect((await sale.portal('GET', PREFERENCES)).body.data.opted_out).toBe(true);
  });

  test('is not offered, taken or honoured where allow_opt_out is off', async () => {
    const sale = await sold();
    await sale.portal('PUT', PREFERENCES, { opted_out: true });
    await sidecar.succeed('PUT', `/v1/policies/entitlement/${sale.code}`, { notification: { allow_opt_out: false } });
    await remind(sale);
    expect(await sale.mails()).toMatchObject([{ text: expect.not.stringContaining('opt-out') }]);
    expect((await sale.portal('PUT', PREFERENCES, { opted_out: true })).body.error.code).toBe('opt_out_not_allowed');
  });
});

describe('alerts', () => {
  async function alertsAbout(code, query = '') {
    await sentMails(sidecar);
    return (await sidecar.succeed('GET', `/v1/alerts${query}`)).filter(({ subject }) => subject.includes(code));
  }

  async function sellUnlicensed() {
    const product = await sidecar.addProduct();
    const order = paidOrder([{ product_id: product.id, variation_id: 0 }]);
    await sidecar.deliver(order);
    return { product, code: (await sidecar.entitlementsOf(order))[0].code };
  }

  test('are mailed to the admin, and listed until they are dismissed', async () => {
    const { code } = await sellUnlicensed();
    const [alert] = await alertsAbout(code);
    expect(alert).toMatchObject({ message: 'buyer_waiting', body: expect.stringContaining('Licensing is off') });
    expect(await subjectsTo('admin@example.com')).toContain(`[Shop] A buyer is waiting for ${code}`);
    await sidecar.succeed('POST', `/v1/alerts/${alert.id}/dismiss`);
    expect(await alertsAbout(code)).toEqual([]);
    expect(await alertsAbout(code, '?state=dismissed')).toEqual([{ ...alert, dismissed_at: inDays(0) }]);
  });

  test('are dropped when the cause is gone before they are sent', async () => {
    const { product, code } = await sellUnlicensed();
    await sidecar.enableLicensing(product.id);
    await sidecar.advance();
    expect(await alertsAbout(code)).toEqual([]);
  });
});

describe('templates', () => {
  const ready = `${TEMPLATES}/entitlement_provisioned`;

  test('all have their own name, and a default wording that would be accepted', async () => {
    const templates = await sidecar.succeed('GET', TEMPLATES);
    expect(new Set(templates.map(({ name }) => name)).size).toBe(templates.length);
    for (const template of templates) {
      const preview = await sidecar.succeed('POST', `${TEMPLATES}/${template.name}/preview`, template.default);
      expect(preview.subject + preview.body, template.name).not.toContain('{{');
    }
  });

  test('can be previewed, rewritten and reset', async () => {
    const draft = { subject: 'Pronto: {{ title }}', body: '\ufeff{{greeting}}\r\n\r\nCódigo {{code}}\r\n' };
    expect(await sidecar.succeed('POST', `${ready}/preview`, draft)).toEqual({
      subject: 'Pronto: Site care',
      body: 'Hello Alex,\n\nCódigo SVC-2029040001',
    });
    expect((await sidecar.succeed('GET', ready)).updated_at).toBeNull();

    await sidecar.succeed('PUT', ready, { subject: draft.subject });
    await sidecar.succeed('PUT', ready, { body: draft.body });
    const sale = await sell();
    expect(await sale.mails()).toMatchObject([{ subject: 'Pronto: Care', text: `Hello Ana,\n\nCódigo ${sale.code}` }]);
    expect(await sidecar.succeed('DELETE', ready)).toMatchObject({ subject: '{{title}} is ready', updated_at: null });
    expect(await (await sell()).subjects()).toEqual(['Care is ready']);
  });

  test.each([
    [{ body: 'Your key: {{license_key}}' }, 'body has the unknown placeholder {{license_key}}; use code, title,'],
    [{ subject: '{{constructor}}' }, 'subject has the unknown placeholder {{constructor}}'],
    [{ body: 'Hi {{code}' }, 'body has unmatched braces at "{{code}"'],
    [{ subject: 'Hi\nBcc: x@example.com' }, 'subject must be one line'],
    [{ subject: ' ' }, 'subject must not be empty'],
    [{ html: '<p>' }, 'html is not a known field'],
    [{}, 'body or subject is required'],
  ])('refuse %j', async (body, cause) => {
    expect((await sidecar.api('PUT', ready, body)).body.error.message).toContain(cause);
    expect((await sidecar.succeed('GET', ready)).updated_at).toBeNull();
  });

  test('cannot leave the key out of its mail', async () => {
    const answer = await sidecar.api('PUT', `${TEMPLATES}/license_key`, { body: 'Thanks!' });
    expect(answer.body.error.message).toBe('body must contain {{license_key}}.');
  });

  test("keep users' text as text", async () => {
    const name = '{{site_url}} $& =?UTF-8?B?SGk=?=\r\nBcc: x@example.com';
    const [mail] = await (await sell({ name, billing: { first_name: '<b>{{code}}</b>\n\nPay here' } })).mails();
    expect(mail.subject).toBe('{{site_url}} $& = ?UTF-8?B?SGk= ?= Bcc: x@example.com is ready');
    expect(mail.text).toMatch(/^Hello <b>\{\{code\}\}<\/b> Pay here,\n\n\{\{site_url\}\} \$& /);
  });
});
