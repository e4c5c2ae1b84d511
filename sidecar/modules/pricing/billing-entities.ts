import { z } from 'zod';
import { dataOf, emailAddress, requiredText, text } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';

export const billingEntityId = z.string().regex(/^[\w-]{1,40}$/, 'must be at most 40 letters, digits, - and _');

const entityFields = z.strictObject({
  name: requiredText(255).describe('The legal name'),
  address: text(500).default(''),
  tax_id: text(64).default(''),
  email: emailAddress.or(z.literal('')).default(''),
  notes: text(2000).default('').describe('Printed on its quotes and invoices, as for bank details'),
});

/** A seller or a buyer, as a document names them. */
export type Party = z.infer<typeof entityFields>;

const entityView = z.object({
  id: z.string(),
  name: z.string(),
  address: z.string(),
  tax_id: z.string(),
  email: z.string(),
  notes: z.string(),
});

const selectEntities = (db: Db) => db.selectFrom('gh_billing_entities').selectAll().orderBy('id');

/** With one entity there is no choice to make. With none, the site itself sells. */
export async function chooseBillingEntity(db: Db, given: string | null | undefined): Promise<string | null> {
  const ids = (await selectEntities(db).execute()).map(({ id }) => id);
  if (given ? ids.includes(given) : ids.length <= 1) return given ?? ids[0] ?? null;
  const cause = ids.length > 0 ? `must be one of ${ids.join(', ')}` : `is unknown; PUT /v1/billing-entities/${given}`;
  throw invalidField('billing_entity', cause);
}

export async function sellerOf({ db, site }: Context, id: string | null): Promise<Party> {
  const entity = id === null ? undefined : await selectEntities(db).where('id', '=', id).executeTakeFirst();
  return entity ?? { name: (await site()).name, address: '', tax_id: '', email: '', notes: '' };
}

export const billingEntityRoutes: Route[] = [
  readRoute({
    path: '/v1/billing-entities',
    summary: 'List the companies that quote and invoice',
    access: 'pricing:read',
    response: dataOf(z.array(entityView)),
    handle: async ({ db }) => ({ data: await selectEntities(db).execute() }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/billing-entities/{id}',
    summary: 'Add or replace a company that quotes and invoices',
    access: 'pricing:write',
    params: z.object({ id: billingEntityId }),
    body: jsonBody(entityFields),
    response: dataOf(entityView),
    async handle({ db, audit }, { params: { id }, body }) {
      await db
        .insertInto('gh_billing_entities')
        .values({ id, ...body })
        .onDuplicateKeyUpdate(body)
        .execute();
      await audit('billing_entity.saved', `billing_entity:${id}`);
      return { data: { id, ...body } };
    },
  }),
];
