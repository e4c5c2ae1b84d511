import type { Generated, Selectable } from 'kysely';
import type { PRIORITIES } from '../../../../shared/policies/index.ts';
import type { Change } from '../../../platform/context.ts';
import { createTable } from '../../../platform/database/migrate.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { RequestStatus, Side } from './statuses.ts';
import type { Calendar } from './support-hours.ts';

export type Priority = (typeof PRIORITIES)[number];

interface RequestTable {
  id: Generated<number>;
  entitlement_id: number;
  subject: string;
  priority: Priority;
  status: RequestStatus;
  opened_by: Side;
  /** The hours that were promised when it was opened. */
  support_hours: Calendar['hours'];
  response_due_at: Date;
  responded_at: Date | null;
  response_breached_at: Date | null;
  resolution_due_at: Date;
  resolved_at: Date | null;
  resolution_breached_at: Date | null;
  /** Since when its clocks have stood still, because it is not the staff's turn. */
  paused_at: Date | null;
  escalations: Generated<number>;
  /** JSON: what it holds and has cost, once it has an estimate or a cost. */
  credits: string | null;
  created_at: Date;
  updated_at: Date;
}
export type ServiceRequest = Selectable<RequestTable>;

interface ReplyTable {
  id: Generated<number>;
  request_id: number;
  author: Side;
  /** The WordPress user, unless it came by an API key. */
  user_id: number | null;
  is_internal: number;
  body: string;
  created_at: Date;
}
export type Reply = Selectable<ReplyTable>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_service_requests: RequestTable;
    gh_service_replies: ReplyTable;
  }
}

export const selectRequests = (db: Db) => db.selectFrom('gh_service_requests').selectAll();

export const selectReplies = (db: Db, requestId: number) =>
  db.selectFrom('gh_service_replies').selectAll().where('request_id', '=', requestId).orderBy('id');

/** The caller holds the entitlement's lock. */
export async function updateRequest({ db, now }: Change, request: ServiceRequest, fields: Partial<ServiceRequest>) {
  const changed = { ...fields, updated_at: now };
  await db.updateTable('gh_service_requests').set(changed).where('id', '=', request.id).execute();
  return { ...request, ...changed };
}

export async function createRequestTables(db: Db): Promise<void> {
  await createTable(
    db,
    'gh_service_requests',
    `id bigint unsigned auto_increment primary key,
    entitlement_id bigint unsigned not null,
    subject varchar(255) not null,
    priority varchar(8) not null,
    status varchar(24) not null,
    opened_by varchar(8) not null,
    support_hours varchar(8) not null,
    response_due_at datetime(3) not null,
    responded_at datetime(3) null,
    response_breached_at datetime(3) null,
    resolution_due_at datetime(3) not null,
    resolved_at datetime(3) null,
    resolution_breached_at datetime(3) null,
    paused_at datetime(3) null,
    escalations tinyint unsigned not null default 0,
    credits text null,
    created_at datetime(3) not null,
    updated_at datetime(3) not null,
    key by_entitlement (entitlement_id),
    key by_status (status)`,
  );
  await createTable(
    db,
    'gh_service_replies',
    `id bigint unsigned auto_increment primary key,
    request_id bigint unsigned not null,
    author varchar(8) not null,
    user_id bigint unsigned null,
    is_internal boolean not null,
    body mediumtext not null,
    created_at datetime(3) not null,
    key by_request (request_id)`,
  );
}
