import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { dataOf } from '../../../../shared/schemas.ts';
import type { DataAccess } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestBy, pageOf } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { readAmount, readAssets, requireAsset } from '../amounts.ts';
import type { Books } from '../books/books.ts';
import { requireParts } from '../books/choose-lots.ts';
import { withBooks } from '../books/open-books.ts';
import { type Reservation, reservationOf } from '../books/records.ts';
import { checkOutgoing } from '../operations/limits.ts';
import * as holds from '../operations/reservations.ts';
import { requireUnowned } from '../operations/reverse.ts';
import { badField, refusal } from '../refusals.ts';
import { RESERVATION_STATUSES } from '../tables.ts';
import { presentReservation, reservationView, timeView } from '../views.ts';
import { currentWallet } from '../wallets.ts';
import * as field from './fields.ts';
import { movementRoute } from './movement-route.ts';

const USUAL_HOLD_MS = 15 * 60_000;

const selectReservations = (db: Db) => db.selectFrom('gh_reservations').selectAll();

async function requireReservation(db: Db, id: string): Promise<Reservation> {
  const row = await selectReservations(db).where('id', '=', id).executeTakeFirst();
  if (!row) throw refusal('RESERVATION_NOT_FOUND', `Reservation ${id} was not found.`);
  return reservationOf(row);
}

const actionRoute = <Body>(action: {
  verb: string;
  summary: string;
  body: z.ZodType<Body>;
  act(books: Books, reservation: Reservation, body: Body): Promise<unknown>;
}) =>
  writeRoute({
    ...field.movesMoney,
    path: `/v1/reservations/{id}/${action.verb}`,
    summary: action.summary,
    params: field.ledgerIdParams,
    body: jsonBody(action.body),
    response: dataOf(reservationView.extend({ previous_expires_at: timeView.nullish() })),
    async handle(change, { params, body }) {
      const found = await requireReservation(change.db, params.id);
      // An order's hold may end early, just as it may run out.
      if (action.verb !== 'release' || found.expires_at === null) requireUnowned(found);
      return withBooks(change, [found.wallet_id], async (books) => {
        const reservation = await holds.readReservation(books, found.id);
        const previous = action.verb === 'extend' && { previous_expires_at: iso(reservation.expires_at) };
        await action.act(books, reservation, body);
        return { data: { ...presentReservation(reservation, books.assets), ...previous } };
      });
    },
  });

const changes: Route[] = [
  movementRoute({
    path: '/v1/reservations',
    summary: 'Hold funds in a wallet',
    body: z.strictObject({
      ...field.movement,
      ...field.spending,
      wallet_id: field.ledgerId,
      expires_at: field.instant.optional().describe('Default: in 15 minutes'),
    }),
    view: reservationView,
    wallets: ({ wallet_id }) => ({ from: wallet_id }),
    async act(books, { body }) {
      const { now } = books.change;
      const { expires_at, reference, metadata, intent } = body;
      const purse = books.purse(body.wallet_id, body.asset);
      const amount = readAmount(body.amount, purse.asset);
      const usual = new Date(now.getTime() + USUAL_HOLD_MS);
      const expiresAt = expires_at === undefined ? usual : await field.readExpiry(books.change, expires_at);
      if (expiresAt > holds.latestExpiry({ created_at: now }))
        throw badField('INVALID_EXPIRY', 'expires_at', `must be within ${holds.MAX_HOLD_DAYS} days`);
      checkOutgoing(purse, amount);
      const parts = await requireParts(books, purse, amount, field.selectionOf(body));
      const reservation = holds.reserve(books, purse, parts, { expiresAt, reference, metadata, intent });
      return presentReservation(reservation, books.assets);
    },
  }),
  actionRoute({
    verb: 'commit',
    summary: 'Spend all or part of a reservation, and release the rest',
    body: z.strictObject({
      ...field.keyed,
      amount: field.amountField.optional(),
      reference: field.reference.optional(),
    }),
    act(books, reservation, { amount, reference, metadata }) {
      const spent = amount === undefined ? reservation.amount : readAmount(amount, books.purseOf(reservation).asset);
      return holds.commit(books, reservation, spent, { reference, metadata });
    },
  }),
  actionRoute({
    verb: 'release',
    summary: 'Make reserved funds available again',
    body: z.strictObject({ ...field.keyed, reason: field.reason.optional() }),
    act: (books, reservation, { reason, metadata }) => holds.release(books, reservation, { reason, metadata }),
  }),
  actionRoute({
    verb: 'extend',
    summary: "Put off a reservation's expiry",
    body: z.strictObject({ idempotency_key: field.keyed.idempotency_key, expires_at: field.instant }),
    async act(books, reservation, { expires_at }) {
      holds.requireActive(reservation, 'extend');
      holds.extend(books, reservation, await field.readExpiry(books.change, expires_at));
    },
  }),
];

const status = z
  .string()
  .transform((given) => given.toLowerCase().replace(/^pending$/, 'active'))
  .pipe(z.enum(RESERVATION_STATUSES))
  .describe(RESERVATION_STATUSES.join(', '));

export const reservationRoutes = (data: DataAccess): Route[] => [
  ...changes,
  readRoute({
    ...field.reads,
    path: '/v1/reservations/{id}',
    summary: 'Show a reservation',
    params: field.ledgerIdParams,
    response: dataOf(reservationView),
    async handle({ db }, { params }) {
      await currentWallet(data, (await requireReservation(db, params.id)).wallet_id);
      return { data: presentReservation(await requireReservation(db, params.id), await readAssets(db)) };
    },
  }),
  readRoute({
    ...field.reads,
    path: '/v1/wallets/{id}/reservations',
    summary: "List a wallet's reservations",
    params: field.ledgerIdParams,
    query: field.ledgerPage.extend({ status: status.optional(), asset: field.assetCode.optional() }),
    response: pageOf(reservationView),
    async handle({ db }, { params, query }) {
      const [wallet, assets] = [await currentWallet(data, params.id), await readAssets(db)];
      let found = selectReservations(db).where('wallet_id', '=', wallet.id);
      if (query.status) found = found.where('status', '=', query.status);
      if (query.asset) found = found.where('asset', '=', requireAsset(assets, query.asset).code);
      return newestBy('seq')(found, query, (page) => page.map((row) => presentReservation(reservationOf(row), assets)));
    },
  }),
];
