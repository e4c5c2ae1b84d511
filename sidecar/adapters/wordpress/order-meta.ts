import { z } from 'zod';
import { recordId } from '../../../shared/schemas.ts';
import { label, type OrderSnapshot } from '../../modules/orders/index.ts';

/** Meta as WooCommerce's REST API lists it. The plugin lists FluentCart's in the same way. */
export const metaData = z.array(z.object({ key: label(), value: z.unknown().optional() }).catch({ key: '' })).catch([]);
export type MetaData = z.infer<typeof metaData>;

export function metaValue(meta: MetaData, name: string): string | undefined {
  const value = meta.find(({ key }) => key === name)?.value;
  return label().parse(typeof value === 'number' ? String(value) : value) || undefined;
}

export const metaId = (meta: MetaData, name: string) => recordId.safeParse(metaValue(meta, name)).data;

const billingEntity = z.string().regex(/^[\w-]{1,40}$/);

/** What site code can say of an order in either store. A value that makes no sense is dropped, and the sale stands. */
export const orderTags = (meta: MetaData): Pick<OrderSnapshot, 'billingEntity' | 'organizationId'> => ({
  billingEntity: billingEntity.safeParse(metaValue(meta, '_middag_billing_entity')).data,
  organizationId: metaId(meta, '_middag_organization_id'),
});

const MAX_PAYMENT_REF_LENGTH = 100;

export const paymentRefsOf = (ids: (string | undefined)[]) =>
  [...new Set(ids)].filter((id): id is string => !!id && id.length <= MAX_PAYMENT_REF_LENGTH);
