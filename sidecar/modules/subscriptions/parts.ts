import type { DataAccess } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import type { FindClient } from '../../platform/http/client-address.ts';
import type { Logger } from '../../platform/logger.ts';
import type { Provisioner } from '../entitlements/index.ts';
import type { Collector, Gateway, PaymentMethod } from '../gateways/index.ts';
import type { Pricer } from '../pricing/index.ts';
import type { PlanChanger } from './changes/plan-changer.ts';
import type { Holder } from './model.ts';

/** What billing needs inside a transaction. */
export interface Parts {
  provisioners: Provisioner[];
  gateways: Gateway[];
}

export interface Services extends Parts {
  data: DataAccess;
  log: Logger;
  collector: Collector;
  price: Pricer;
  findClient: FindClient;
  /** The WordPress user who is known to own the address. */
  findAccount(db: Db, email: string): Promise<number | undefined>;
  /** By the part of a subscription's reference before its colon. */
  planChangers: Record<string, PlanChanger>;
}

type Sale = Pick<Holder, 'currency' | 'billing_entity'>;

export const gatewaysFor = ({ gateways }: Parts, { currency, billing_entity }: Sale) =>
  gateways.filter(
    ({ billingEntity, leastCharge }) =>
      leastCharge(currency) !== undefined && (!billingEntity || !billing_entity || billingEntity === billing_entity),
  );

export function requireGateway(parts: Parts, name: string | null | undefined, sale: Sale): Gateway {
  const usable = gatewaysFor(parts, sale);
  const gateway = usable.find((candidate) => candidate.name === name);
  if (gateway) return gateway;
  const names = usable.map((candidate) => candidate.name).join(', ');
  throw invalidField(
    'gateway',
    names ? `must be one of ${names}` : `cannot be chosen, as none is set up for ${sale.currency}`,
  );
}

export const leastChargeAt = ({ gateways }: Parts, name: string | null, currency: string) =>
  Number(gateways.find((gateway) => gateway.name === name)?.leastCharge(currency) ?? 1n);

/** Asks the gateway, so it must not run in a transaction. */
export async function lookUpMethod({ gateways }: Parts, name: string | null | undefined, ref: string | undefined) {
  const gateway = gateways.find((candidate) => candidate.name === name);
  if (ref === undefined || !gateway) return undefined;
  const method: PaymentMethod | undefined = await gateway.findMethod(ref);
  if (!method) throw invalidField('payment_method', `is not a saved payment method at ${name}`);
  return method;
}
