import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Party, Sheet } from '../pricing/index.ts';

export interface QuotedOrder {
  /** The store must make one order for it, however often it is asked, and report it with that order. */
  token: string;
  number: string;
  sheet: Sheet;
  /** For each line, the group whose entitlement it joins. */
  groups: Array<string | null>;
  buyer: Party & { firstName: string; lastName: string; company: string; country?: string; state?: string };
  userId: number | null;
}

/** A shop plugin that takes the payment for accepted quotes. */
export interface QuoteShop {
  /** False when it is not active, or could not charge the exact amounts. */
  takes(db: Db, sheet: Sheet): Promise<boolean>;
  placeOrder(context: Context, order: QuotedOrder): Promise<{ ref: string; payUrl: string }>;
}
