import type { Context } from '../../platform/context.ts';
import type { BillerAnswer } from '../orders/index.ts';

/** What a gateway gives in place of a card's number. It is stored as JSON, so a released field keeps its name. */
export interface PaymentMethod {
  ref: string;
  /** The gateway's customer, where a charge must name one. */
  customer?: string;
  /** Like `card`. */
  type: string;
  /** The same for one card that was saved twice. */
  fingerprint?: string;
  brand?: string;
  last4?: string;
  /** Its last month, like `2030-04`. */
  expires?: string;
}

export interface Payment {
  /** A UUID, by which the gateway's notifications name it. */
  token: string;
  /** Minor units. 0 is a page that only saves a card. */
  amount: bigint;
  currency: string;
  description: string;
  buyer: { email: string; name: string; country?: string };
  createdAt: Date;
}

/** Made while the customer is away. With `isHeld`, the money is only reserved until it is captured. */
export type Charge = Payment & { kind: 'charge'; method: PaymentMethod; isHeld: boolean };

/** Made by the customer on the gateway's own page, which sends them to `returnUrl` whatever comes of it. */
export type Page = Payment & { kind: 'page'; returnUrl: string; savesCard: boolean };

/** A payment that the gateway knows. `notice` is the last thing that its adapter noted for it. */
export type Started = (Charge | Page) & { handle: string; notice: string | null };

export type Outcome =
  /** `refs` are the gateway's ids for the payment. A page that saves a card gives its `method`. */
  | { outcome: 'paid'; refs: string[]; method?: PaymentMethod }
  /** `reason` is a sentence for the customer. Only a `soft` decline is worth another try with that card. */
  | { outcome: 'declined'; kind: 'soft' | 'hard' | 'authentication'; code: string; reason: string }
  /** Nothing was taken, nothing can be any more, and the card is not to blame. */
  | { outcome: 'closed' }
  | { outcome: 'held' }
  | { outcome: 'pending' };

/**
 * A charge takes two steps. The first moves no money, and its handle is stored before the second, which can succeed
 * only once for that handle. So nothing rests on how long a gateway remembers idempotency keys.
 *
 * Whatever is thrown leaves the outcome unknown, and `look` is asked later. None of it runs in a transaction.
 */
export interface Gateway {
  /** Like `stripe_br`. It is stored, so a released one stays. */
  name: string;
  /** What buyers are shown, like `Card`. */
  label: string;
  /** Without one, it takes payments for every entity. */
  billingEntity?: string;
  /** The least that it charges, in minor units. Undefined for a currency that it does not take. */
  leastCharge(currency: string): bigint | undefined;
  /** Looks up a method that the seller's own code has saved at the gateway. Undefined if there is none. */
  findMethod(ref: string): Promise<PaymentMethod | undefined>;
  prepare(context: Context, charge: Charge): Promise<{ handle: string } | Extract<Outcome, { outcome: 'declined' }>>;
  charge(context: Context, charge: Started): Promise<Outcome>;
  /** The page must lapse within an hour. A Refusal is shown to whoever asked for it. */
  openPage(context: Context, page: Page): Promise<{ handle: string; url: string }>;
  /**
   * `unsent` says that the charge has not been made, and that making it now is safe. With `withdraw`, it first closes
   * an open page, releases a hold or cancels an unsent charge, as far as it can.
   */
  look(context: Context, payment: Started, withdraw: boolean): Promise<Outcome | { outcome: 'unsent' }>;
  /** Safe to repeat. Without it, the gateway is never asked to hold money. */
  capture?(context: Context, charge: Started): Promise<Outcome>;
  /** Must move money once for one `id`, however late it is repeated. */
  refund(
    context: Context,
    payment: Started & { refs: string[] },
    refund: { id: string; amount: bigint; reason: string },
  ): Promise<BillerAnswer<{ refundRef: string }>>;
}
