import type { SelectQueryBuilder } from 'kysely';
import { type SqlBool, sql } from 'kysely';
import type { z } from 'zod';
import type { MemberScope } from '../../../shared/members.ts';
import { dataOf, idParams, recordId } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Change, Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { signedIn } from '../customers/index.ts';
import { entitlementIdsOfUser } from '../orders/index.ts';
import { entitlementCode, type Holder, type Lookup, lockHeld, presentHeld, requireRow } from './held.ts';

// biome-ignore lint/suspicious/noExplicitAny: the table differs from one kind of record to the next
export type Rows<Row> = SelectQueryBuilder<any, any, Row>;

interface Stored {
  id: number;
  entitlement_id: number;
}

/** One kind of record, as the seller or as the customer sees it. */
export interface Shelf<Row extends Stored> {
  /** Like `/v1/environments`. */
  path: string;
  noun: string;
  /** Set for the portal: what a member of an organization needs. */
  scope?: MemberScope;
  select(db: Db): Rows<Row>;
  view: z.ZodType;
  present(row: Row, holder: Holder, now: Date): unknown;
}

const listQuery = pageQuery.extend({ entitlement: entitlementCode.optional(), organization_id: recordId.optional() });

const nameOf = ({ noun }: { noun: string }, id: number) => `${noun.charAt(0).toUpperCase()}${noun.slice(1)} ${id}`;

/** Somebody else's record is refused like one that does not exist. */
function visible<Row extends Stored>(shelf: Shelf<Row>, db: Db, user: WordPressUser | undefined, to: 'read' | 'write') {
  const { scope } = shelf;
  const rows = shelf.select(db);
  return scope ? rows.where('entitlement_id', 'in', entitlementIdsOfUser(db, signedIn(user), { scope, to })) : rows;
}

export async function answerWithRecord<Row extends Stored>(shelf: Shelf<Row>, context: Context, row: Row) {
  const [data] = await presentHeld(context, [row], (found, holder) => shelf.present(found, holder, context.now));
  return { data };
}

export function listRoute<Row extends Stored, Filters extends z.ZodRawShape>(
  shelf: Shelf<Row>,
  filters: Filters,
  narrow: (rows: Rows<Row>, query: z.infer<z.ZodObject<Filters>>) => Rows<Row>,
): Route {
  return readRoute({
    path: shelf.path,
    summary: `List ${shelf.scope ? 'my ' : ''}${shelf.noun}s`,
    access: shelf.scope ? SIGNED_IN : 'services:read',
    query: listQuery.extend(filters) as z.ZodType as z.ZodType<
      z.infer<typeof listQuery> & z.infer<z.ZodObject<Filters>>
    >,
    response: pageOf(shelf.view),
    handle(context, { query, user }) {
      let rows = narrow(visible(shelf, context.db, user, 'read'), query);
      const ids = context.db.selectFrom('gh_entitlements').select('gh_entitlements.id');
      if (query.entitlement) rows = rows.where('entitlement_id', 'in', ids.where('code', '=', query.entitlement));
      if (query.organization_id)
        rows = rows.where(
          'entitlement_id',
          'in',
          ids.where('gh_entitlements.organization_id', '=', query.organization_id),
        );
      return newestFirst(rows, query, (page) =>
        presentHeld(context, page, (row, holder) => shelf.present(row, holder, context.now)),
      );
    },
  });
}

/** A condition for `narrow`, which holds for every row when the filter was not given. */
export const equals = (column: string, value: string | undefined) =>
  value === undefined ? sql<SqlBool>`true` : sql<SqlBool>`${sql.ref(column)} = ${value}`;

const one = <Row>(rows: Rows<Row>, id: number) => rows.where('id', '=', id) as Lookup<Row>;

export const requireRecord = <Row extends Stored>(
  shelf: Shelf<Row>,
  db: Db,
  user: WordPressUser | undefined,
  id: number,
) => requireRow(one(visible(shelf, db, user, 'read'), id), nameOf(shelf, id));

export const lockRecord = <Row extends Stored>(
  shelf: Shelf<Row>,
  change: Change,
  user: WordPressUser | undefined,
  id: number,
) => lockHeld(change, one(visible(shelf, change.db, user, 'write'), id), nameOf(shelf, id));

export const showRoute = <Row extends Stored>(shelf: Shelf<Row>): Route =>
  readRoute({
    path: `${shelf.path}/{id}`,
    summary: `Show one of ${shelf.scope ? 'my' : 'the'} ${shelf.noun}s`,
    access: shelf.scope ? SIGNED_IN : 'services:read',
    params: idParams,
    response: dataOf(shelf.view),
    handle: async (context, { params, user }) =>
      answerWithRecord(shelf, context, await requireRecord(shelf, context.db, user, params.id)),
  });

/** A route that does something to one record, and answers with it. Without a `verb`, it is the record's PATCH. */
export function changeRoute<Row extends Stored, Body>(
  shelf: Shelf<Row>,
  action: {
    verb?: string;
    summary: string;
    body: z.ZodType<Body>;
    act(
      change: Change,
      target: { row: Row; holder: Holder; user: WordPressUser | undefined },
      body: Body,
    ): Promise<unknown>;
  },
): Route {
  return writeRoute({
    method: action.verb ? 'POST' : 'PATCH',
    path: `${shelf.path}/{id}${action.verb ? `/${action.verb}` : ''}`,
    summary: action.summary,
    access: shelf.scope ? SIGNED_IN : 'services:write',
    params: idParams,
    body: jsonBody(action.body),
    response: dataOf(shelf.view),
    async handle(change, { params, body, user }) {
      await action.act(change, { ...(await lockRecord(shelf, change, user, params.id)), user }, body);
      return answerWithRecord(shelf, change, await requireRecord(shelf, change.db, user, params.id));
    },
  });
}
