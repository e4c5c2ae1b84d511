import { daysAfter } from '../../../../shared/calendar.ts';
import { sumOf } from '../../../../shared/money.ts';
import { show, spell } from '../amounts.ts';
import type { Books } from '../books/books.ts';
import { readParts } from '../books/choose-lots.ts';
import { ACCOUNTS, into, type Notes, onAccount, outOf, post } from '../books/post.ts';
import {
  type Part,
  type Purse,
  packParts,
  type Reservation,
  reservationOf,
  splitParts,
  toJson,
} from '../books/records.ts';
import type { Intent } from '../books/restrictions.ts';
import { LEDGER_EVENTS } from '../events.ts';
import { newId } from '../ids.ts';
import { badField, refusal } from '../refusals.ts';
import { tidyLots } from './lots.ts';

export const MAX_HOLD_DAYS = 90;

function remember(books: Books, reservation: Reservation, fields: Partial<Reservation> = {}): Reservation {
  books.reservations.set(reservation.id, Object.assign(reservation, fields));
  books.unsaved.reservations.add(reservation);
  return reservation;
}

/** Its wallet is among the books'. */
export async function readReservation(books: Books, id: string): Promise<Reservation> {
  const { db, now } = books.change;
  const stored = db.selectFrom('gh_reservations').selectAll().where('id', '=', id);
  const reservation = books.reservations.get(id) ?? reservationOf(await stored.executeTakeFirstOrThrow());
  const { status, expires_at } = reservation;
  return status === 'active' && expires_at && expires_at <= now ? expireReservation(books, reservation) : reservation;
}

const headingOf = (reservation: Reservation, notes: Notes) => ({
  ...notes,
  reservation_id: reservation.id,
  owner: reservation.owner,
  reference: notes.reference ?? reservation.reference,
});

/** Without an expiry, it lasts until its owner ends it. */
export function reserve(
  books: Books,
  purse: Purse,
  parts: Part[],
  terms: Notes & { expiresAt: Date | null; intent?: Intent },
) {
  const { now } = books.change;
  const { expiresAt, intent, ...notes } = terms;
  const reservation = remember(books, {
    id: newId('rsv', now),
    seq: 0,
    wallet_id: purse.wallet.id,
    asset: purse.asset.code,
    amount: sumOf(parts),
    committed: 0n,
    status: 'active',
    held_lots: packParts(parts),
    intent: toJson(intent),
    reference: notes.reference ?? null,
    metadata: toJson(notes.metadata),
    owner: notes.owner ?? null,
    commit_id: null,
    release_reason: null,
    expires_at: expiresAt,
    created_at: now,
    extended_at: null,
    ended_at: null,
  });
  const heading = headingOf(reservation, { ...notes, metadata: { ...notes.metadata, intent } });
  const legs = [...outOf('available', parts, 'RESERVE'), ...into('reserved', parts, 'RESERVE')];
  post(books, purse, { ...heading, type: 'reserve', amount: reservation.amount }, legs);
  return reservation;
}

function unhold(books: Books, reservation: Reservation, parts: Part[], notes: Notes): void {
  if (parts.length === 0) return;
  const legs = [...outOf('reserved', parts, 'RELEASE'), ...into('available', parts, 'RELEASE')];
  const heading = { ...headingOf(reservation, notes), type: 'release', amount: sumOf(parts) } as const;
  post(books, books.purseOf(reservation), heading, legs);
  tidyLots(books, parts);
}

const heldParts = (books: Books, reservation: Reservation) =>
  readParts(books, books.purseOf(reservation), reservation.held_lots);

const metadataWith = ({ metadata }: Reservation, notes: Notes) => ({
  ...JSON.parse(metadata ?? '{}'),
  ...notes.metadata,
});

/** What each action is refused with, by the reservation's status. An ended reservation never changes. */
const REFUSED = {
  commit: {
    committed: 'RESERVATION_ALREADY_COMMITTED',
    released: 'RESERVATION_ALREADY_RELEASED',
    expired: 'RESERVATION_EXPIRED',
  },
  release: {
    committed: 'RESERVATION_ALREADY_COMMITTED',
    released: 'RESERVATION_ALREADY_RELEASED',
    expired: 'RESERVATION_ALREADY_RELEASED',
  },
  extend: {
    committed: 'RESERVATION_NOT_ACTIVE',
    released: 'RESERVATION_NOT_ACTIVE',
    expired: 'RESERVATION_NOT_ACTIVE',
  },
} as const;

export function requireActive({ id, status }: Reservation, action: keyof typeof REFUSED): void {
  if (status !== 'active') throw refusal(REFUSED[action][status], `Reservation ${id} is already ${status}.`);
}

/** Spends this much of it, and releases the rest. Gives what was spent. */
export async function commit(books: Books, reservation: Reservation, amount: bigint, notes: Notes): Promise<Part[]> {
  requireActive(reservation, 'commit');
  const purse = books.purseOf(reservation);
  if (amount > reservation.amount) {
    const cause = `must be at most the ${spell(reservation.amount, purse.asset)} that is reserved`;
    throw badField('AMOUNT_EXCEEDS_RESERVATION', 'amount', cause);
  }
  const [spent, rest] = splitParts(await heldParts(books, reservation), amount);
  const metadata = metadataWith(reservation, notes);
  const legs = [...outOf('reserved', spent, 'COMMIT'), ...onAccount(ACCOUNTS.spent, amount)];
  const entry = post(books, purse, { ...headingOf(reservation, { ...notes, metadata }), type: 'commit', amount }, legs);
  unhold(books, reservation, rest, { reference: notes.reference });
  remember(books, reservation, {
    status: 'committed',
    committed: amount,
    commit_id: entry.id,
    reference: entry.reference,
    metadata: entry.metadata,
    ended_at: books.change.now,
  });
  return spent;
}

export async function release(books: Books, reservation: Reservation, notes: Notes): Promise<Reservation> {
  requireActive(reservation, 'release');
  unhold(books, reservation, await heldParts(books, reservation), notes);
  return remember(books, reservation, {
    status: 'released',
    release_reason: notes.reason ?? null,
    metadata: toJson(metadataWith(reservation, notes)),
    ended_at: books.change.now,
  });
}

export async function expireReservation(books: Books, reservation: Reservation): Promise<Reservation> {
  const { id, amount, reference, expires_at } = reservation;
  const purse = books.purseOf(reservation);
  unhold(books, reservation, await heldParts(books, reservation), { reason: 'The reservation expired.' });
  const details = { reservation_id: id, amount: show(amount, purse.asset), reference };
  books.announce(LEDGER_EVENTS.reservationExpired, purse, details);
  return remember(books, reservation, { status: 'expired', ended_at: expires_at });
}

export const latestExpiry = ({ created_at }: Pick<Reservation, 'created_at'>) => daysAfter(created_at, MAX_HOLD_DAYS);

export function extend(books: Books, reservation: Reservation, expires_at: Date): Reservation {
  requireActive(reservation, 'extend');
  if (!reservation.expires_at || expires_at <= reservation.expires_at)
    throw badField('INVALID_EXPIRY', 'expires_at', 'must be after the current expiry');
  if (expires_at > latestExpiry(reservation))
    throw badField('MAX_EXTENSION_EXCEEDED', 'expires_at', `must be within ${MAX_HOLD_DAYS} days of the reservation`);
  return remember(books, reservation, { expires_at, extended_at: books.change.now });
}
