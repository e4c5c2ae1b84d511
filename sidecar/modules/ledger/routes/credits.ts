import { z } from 'zod';
import { dataOf } from '../../../../shared/schemas.ts';
import { hasScope } from '../../../platform/auth/scopes.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { validate } from '../../../platform/validate.ts';
import { readAmount, readAssets, requireAsset } from '../amounts.ts';
import type { Books } from '../books/books.ts';
import { withBooks } from '../books/open-books.ts';
import { lotOf, toJson } from '../books/records.ts';
import { findEntry, findReversal, linesOf } from '../journal.ts';
import { checkIncoming, POLICY_IDS } from '../operations/limits.ts';
import { fund } from '../operations/lots.ts';
import { badField, refusal, shownCode } from '../refusals.ts';
import { lotView, movementView, presentLot, presentMovement } from '../views.ts';
import * as field from './fields.ts';
import { movementRoute } from './movement-route.ts';

const MAX_BULK_CREDITS = 100;

const creditInput = z.strictObject({
  ...field.movement,
  wallet_id: field.ledgerId,
  lot: z
    .strictObject({
      expires_at: field.instant.nullish(),
      attributes: field.customData.optional(),
      restrictions: field.restrictions.optional(),
    })
    .optional(),
  skip_policies: z.array(z.enum(POLICY_IDS)).max(10).optional().describe('Needs the scope ledger:override'),
  reason: field.reason.optional().describe('Required with skip_policies'),
});
type CreditInput = z.infer<typeof creditInput> & { float?: string };

const bulkItem = creditInput.omit({ idempotency_key: true });

const creditView = movementView.extend({ lot: lotView });

const skipsPolicies = ({ skip_policies = [] }: CreditInput) => skip_policies.length > 0;

async function credit(books: Books, input: CreditInput, scopes: readonly string[]) {
  const { change, assets } = books;
  const { wallet_id, lot: terms = {}, skip_policies, reference, reason, metadata, float } = input;
  if (skipsPolicies(input) && !hasScope({ scopes }, 'ledger:override'))
    throw refusal('INSUFFICIENT_PERMISSIONS', 'Skipping policies needs the scope ledger:override.');
  if (skipsPolicies(input) && !reason) throw badField('REASON_REQUIRED', 'reason', 'is required with skip_policies');

  const purse = books.purse(wallet_id, input.asset);
  const amount = readAmount(input.amount, purse.asset);
  const expires_at = terms.expires_at ? await field.readExpiry(change, terms.expires_at, 'lot.expires_at') : null;
  checkIncoming(purse, amount, skip_policies);
  const restrictions = terms.restrictions?.length ? toJson(terms.restrictions) : null;
  const lot = { expires_at, restrictions, attributes: toJson(terms.attributes) };
  const made = fund(books, purse, amount, { reference, reason, metadata, float, lot });

  const view = { ...presentMovement(made.entry, purse.asset), lot: presentLot(made.lot, assets, change.now) };
  if (skipsPolicies(input)) {
    const details = { credit_id: view.id, amount: view.amount, asset: view.asset, skip_policies, reason };
    await change.audit('wallet.policies_skipped', `wallet:${wallet_id}`, details);
  }
  return view;
}

const creditRoute = (path: string, summary: string, body: z.ZodType<CreditInput>) =>
  movementRoute({
    path,
    summary,
    body,
    view: creditView,
    wallets: ({ wallet_id }) => ({ to: wallet_id }),
    needsOwnTransaction: skipsPolicies,
    act: (books, input) => credit(books, input.body, input.scopes),
  });

const failureView = z.object({
  index: z.number(),
  wallet_id: z.string().nullable(),
  reference: z.string().nullable(),
  error: z.object({ code: z.string(), message: z.string() }),
});

const bulkView = z.object({
  successful: z.array(creditView),
  failed: z.array(failureView),
  summary: z.object({ total: z.number(), successful: z.number(), failed: z.number() }),
});

const named = z.object({
  wallet_id: field.ledgerId.nullable().catch(null),
  reference: field.reference.nullable().catch(null),
});

async function creditEach(books: Books, items: object[], scopes: readonly string[]): Promise<z.infer<typeof bulkView>> {
  const [successful, failed] = [[] as z.infer<typeof creditView>[], [] as z.infer<typeof failureView>[]];
  for (const [index, item] of items.entries()) {
    try {
      successful.push(await credit(books, validate(bulkItem, item, 'credit'), scopes));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      failed.push({ index, ...named.parse(item), error: { code: shownCode(error), message: error.message } });
    }
  }
  return { successful, failed, summary: { total: items.length, successful: successful.length, failed: failed.length } };
}

export const creditRoutes: Route[] = [
  creditRoute('/v1/credits', 'Add newly issued funds to a wallet, as a lot', creditInput),
  creditRoute(
    '/v1/deposits',
    'Add money that has arrived at a provider to a wallet',
    creditInput.extend({ float: field.floatName }),
  ),
  writeRoute({
    ...field.movesMoney,
    path: '/v1/credits/bulk',
    summary: `Credit up to ${MAX_BULK_CREDITS} wallets`,
    body: jsonBody(
      z.strictObject({
        idempotency_key: field.keyed.idempotency_key,
        credits: z.array(z.looseObject({})).min(1, 'must not be empty').describe('Each as for POST /v1/credits'),
        atomic: z.boolean().default(false).describe('Whether one failure undoes all'),
      }),
    ),
    response: dataOf(bulkView),
    async handle(change, { body: { credits, atomic }, scopes }) {
      if (credits.length > MAX_BULK_CREDITS)
        throw badField('BATCH_SIZE_EXCEEDED', 'credits', `must have at most ${MAX_BULK_CREDITS} items`);
      const walletIds = credits.flatMap((item) => named.parse(item).wallet_id ?? []);
      const data = await withBooks(change, walletIds, (books) => creditEach(books, credits, scopes));
      if (!atomic || data.failed.length === 0) return { data };
      const causes = data.failed.map(({ index, error }) => [`credits.${index}`, [`${error.code}: ${error.message}`]]);
      const message = `${data.failed.length} of ${credits.length} credits failed, so none was made.`;
      throw refusal('ATOMIC_BATCH_FAILED', message, Object.fromEntries(causes));
    },
  }),
  readRoute({
    ...field.reads,
    path: '/v1/credits/{id}',
    summary: 'Show a credit or a deposit, and what is left of its lot',
    params: field.ledgerIdParams,
    response: dataOf(creditView),
    async handle({ db, now }, { params }) {
      const entry = await findEntry(db, params.id);
      if (entry?.type !== 'credit' && entry?.type !== 'deposit')
        throw refusal('CREDIT_NOT_FOUND', `Credit ${params.id} was not found.`);
      const lotIds = (await linesOf(db, entry.id)).flatMap(({ lot_id }) => lot_id ?? []);
      const lot = await db.selectFrom('gh_lots').selectAll().where('id', 'in', lotIds).executeTakeFirstOrThrow();
      const assets = await readAssets(db);
      const status = (await findReversal(db, entry.id)) ? ('reversed' as const) : ('completed' as const);
      const movement = presentMovement(entry, requireAsset(assets, entry.asset));
      return { data: { ...movement, status, lot: presentLot(lotOf(lot), assets, now) } };
    },
  }),
];
