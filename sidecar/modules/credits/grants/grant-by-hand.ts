import { z } from 'zod';
import { dataOf, text } from '../../../../shared/schemas.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { writeRoute } from '../../../platform/http/route.ts';
import { codeParams, lockEntitlement, note, requireEntitlement } from '../../entitlements/index.ts';
import * as ledger from '../../ledger/index.ts';
import { assetOfEntitlement, CREDIT_KINDS } from '../tables.ts';
import { insertGrant } from './add-grants.ts';
import { followGrants } from './follow-grants.ts';
import { balanceView, listBalances } from './provisioner.ts';

export const grantRoute = writeRoute({
  method: 'POST',
  path: '/v1/entitlements/{code}/credits',
  summary: "Grant credits under an entitlement's credit policy",
  access: 'ledger:write',
  errors: ledger.ledgerErrors,
  needsKey: true,
  params: codeParams,
  body: jsonBody(
    z.strictObject({
      amount: ledger.amountField,
      asset: ledger.assetCode.optional().describe("Default: the entitlement's own"),
      kind: z.enum(CREDIT_KINDS).default('included'),
      reason: text(500).optional(),
      idempotency_key: z.string().optional(),
    }),
  ),
  status: 201,
  response: dataOf(z.array(balanceView)),
  async handle(change, { params, body }) {
    const { db, now } = change;
    const entitlement = await lockEntitlement(db, (await requireEntitlement(db, params.code)).id);
    const { id: entitlement_id, code } = entitlement;
    if (entitlement.status === 'cancelled' || !ledger.hasHolder(entitlement))
      throw new Refusal(409, 'no_access', `${code} is cancelled or has no holder, so it takes no credits.`);
    const asset = body.asset ?? (await assetOfEntitlement(db, entitlement_id)) ?? ledger.SERVICE_ASSET;
    const wallet = await ledger.ensureWallet(change, entitlement);
    const unit_amount = await ledger.withBooks(change, [wallet.id], (books) => {
      const purse = books.purse(wallet.id, asset);
      const amount = ledger.readAmount(body.amount, purse.asset);
      ledger.checkIncoming(purse, amount);
      return amount;
    });

    const once = { order_line_id: null, units_after: 0, units_to: 1, granted_at: now };
    await insertGrant(db, { ...once, entitlement_id, asset, kind: body.kind, unit_amount });
    if (body.reason) await note(change, entitlement, 'credits.granted_by_hand', { because: body.reason });
    await followGrants(change, entitlement);
    return { data: (await listBalances(change, [entitlement_id])).map(({ resource }) => resource) };
  },
});
