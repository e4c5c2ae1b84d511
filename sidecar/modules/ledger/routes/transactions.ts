import { z } from 'zod';
import { dataOf } from '../../../../shared/schemas.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { readAmount } from '../amounts.ts';
import type { Purse } from '../books/records.ts';
import { presentTransaction, transactionView } from '../history.ts';
import { requireEntry } from '../journal.ts';
import { reverse } from '../operations/reverse.ts';
import { debit, payOut, type Spend, transfer } from '../operations/spend.ts';
import { movementView, presentMovement } from '../views.ts';
import * as field from './fields.ts';
import { movementRoute } from './movement-route.ts';

const spendInput = z.strictObject({ ...field.movement, ...field.spending, reason: field.reason.optional() });
const debitInput = spendInput.extend({ wallet_id: field.ledgerId });
const fee = field.amountField.optional().describe('The sender pays it on top of the amount');

function readSpend(input: z.infer<typeof spendInput> & { fee?: unknown }, { asset }: Purse): Spend {
  const { reference, reason, metadata } = input;
  return {
    ...{ reference, reason, metadata },
    amount: readAmount(input.amount, asset),
    fee: readAmount(input.fee ?? '0', asset, 'fee', 0n),
    selection: field.selectionOf(input),
  };
}

export const transactionRoutes: Route[] = [
  movementRoute({
    path: '/v1/debits',
    summary: 'Spend from a wallet',
    body: debitInput,
    view: movementView,
    wallets: ({ wallet_id }) => ({ from: wallet_id }),
    async act(books, { body }) {
      const purse = books.purse(body.wallet_id, body.asset);
      return presentMovement(await debit(books, purse, readSpend(body, purse)), purse.asset);
    },
  }),
  movementRoute({
    path: '/v1/payouts',
    summary: 'Record money that leaves a wallet through a provider',
    body: debitInput.extend({ float: field.floatName, fee }),
    view: movementView,
    wallets: ({ wallet_id }) => ({ from: wallet_id }),
    async act(books, { body }) {
      const purse = books.purse(body.wallet_id, body.asset);
      return presentMovement(await payOut(books, purse, body.float, readSpend(body, purse)), purse.asset);
    },
  }),
  movementRoute({
    path: '/v1/transfers',
    summary: 'Move funds from one wallet to another',
    body: spendInput
      .extend({ from_wallet_id: field.ledgerId, to_wallet_id: field.ledgerId, fee })
      .refine((body) => body.from_wallet_id !== body.to_wallet_id, {
        path: ['to_wallet_id'],
        error: 'must be another wallet',
      }),
    view: movementView.extend({ from_wallet_id: z.string(), to_wallet_id: z.string() }),
    wallets: (body) => ({ from: body.from_wallet_id, to: body.to_wallet_id }),
    async act(books, { body }) {
      const { from_wallet_id, to_wallet_id, asset } = body;
      const [from, to] = [books.purse(from_wallet_id, asset), books.purse(to_wallet_id, asset)];
      const entry = await transfer(books, from, to, readSpend(body, from));
      return { ...presentMovement(entry, from.asset), from_wallet_id, to_wallet_id };
    },
  }),
  readRoute({
    ...field.reads,
    path: '/v1/transactions/{id}',
    summary: 'Show a transaction, also by the id of its credit, debit, transfer, deposit or payout',
    params: field.ledgerIdParams,
    response: dataOf(transactionView),
    handle: async ({ db }, { params }) => ({ data: await presentTransaction(db, await requireEntry(db, params.id)) }),
  }),
  writeRoute({
    ...field.movesMoney,
    path: '/v1/transactions/{id}/reverse',
    summary: 'Undo a transaction, once, with an opposite one',
    params: field.ledgerIdParams,
    body: jsonBody(z.strictObject({ ...field.keyed, reason: field.reason.optional() })),
    status: 201,
    response: dataOf(transactionView),
    async handle(change, { params, body: { reason, metadata } }) {
      const { db } = change;
      const mistake = await requireEntry(db, params.id);
      const { id } = await reverse(change, mistake, { reason, metadata });
      const details = { transaction_id: mistake.id, reversal_id: id, reason };
      await change.audit('transaction.reversed', `wallet:${mistake.wallet_id}`, details);
      return { data: await presentTransaction(db, await requireEntry(db, id)) };
    },
  }),
];
