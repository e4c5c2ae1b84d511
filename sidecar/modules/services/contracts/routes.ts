import { z } from 'zod';
import { dataOf, httpUrl, requiredText, text } from '../../../../shared/schemas.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, writeRoute } from '../../../platform/http/route.ts';
import { note, withNote } from '../../entitlements/index.ts';
import { entitlementCode, lockNamedEntitlement } from '../held.ts';
import {
  answerWithRecord,
  changeRoute,
  equals,
  listRoute,
  requireRecord,
  type Shelf,
  showRoute,
} from '../record-routes.ts';
import { contractsOf, createContract, terminateContract, updateContract } from './contracts.ts';
import { type Contract, selectContracts } from './tables.ts';
import { contractView, presentContract } from './view.ts';

const MAX_CONTRACTS = 100;

const sellers: Shelf<Contract> = {
  path: '/v1/contracts',
  noun: 'contract',
  select: selectContracts,
  view: contractView,
  present: presentContract,
};
const mine: Shelf<Contract> = { ...sellers, path: '/v1/me/contracts', scope: 'contracts' };

const wording = z.strictObject({
  title: requiredText(255).optional(),
  terms: text(100_000).optional().describe('Plain text'),
  document_url: httpUrl.nullable().optional().describe('Where the signed copy is'),
});

export const contractRoutes: Route[] = [
  ...[sellers, mine].flatMap((shelf) => [
    listRoute(shelf, { billing_entity: requiredText(40).optional() }, (rows, query) =>
      rows.where(equals('billing_entity', query.billing_entity)),
    ),
    showRoute(shelf),
  ]),
  writeRoute({
    method: 'POST',
    path: sellers.path,
    summary: 'Put a contract on record for an entitlement',
    access: 'services:write',
    body: jsonBody(wording.extend({ entitlement: entitlementCode })),
    status: 201,
    response: dataOf(sellers.view),
    async handle(change, { body: { entitlement: code, ...fields }, user }) {
      const entitlement = await lockNamedEntitlement(change.db, code);
      if (entitlement.status === 'cancelled') throw new Refusal(409, 'entitlement_cancelled', `${code} is cancelled.`);
      if ((await contractsOf(change.db, entitlement)).length >= MAX_CONTRACTS)
        throw new Refusal(409, 'too_many_contracts', `An entitlement can have ${MAX_CONTRACTS} contracts.`);
      const id = await createContract(change, entitlement, fields);
      return answerWithRecord(sellers, change, await requireRecord(sellers, change.db, user, id));
    },
  }),
  changeRoute(sellers, {
    summary: "Change a contract's wording",
    body: wording,
    async act(change, { row, holder }, body) {
      if (row.terminated_at) throw new Refusal(409, 'contract_terminated', 'A terminated contract stays as it was.');
      const fields = Object.keys(body);
      if (fields.length === 0) return;
      await updateContract(change.db, row, body);
      await note(change, holder.entitlement, 'contract.edited', { details: { contract_id: row.id, fields } });
    },
  }),
  changeRoute(sellers, {
    verb: 'terminate',
    summary: 'End a contract for good, and leave its entitlement as it is',
    body: withNote,
    async act(change, { row, holder }, body) {
      if (row.terminated_at) await updateContract(change.db, row, { termination_reason: 'admin' });
      else await terminateContract(change, holder.entitlement, row, 'admin', body.note);
    },
  }),
];
