import { isDeepStrictEqual } from 'node:util';
import type { Entitlement } from '../../../modules/entitlements/index.ts';
import { findOrder } from '../../../modules/orders/index.ts';
import { sha256 } from '../../../platform/crypto.ts';
import type { Turn } from '../events/event.ts';
import { productOfPrice } from '../prices.ts';
import { type Item, type ProductKey, refOf } from '../wire/fields.ts';
import type { Purchase } from './purchase.ts';

export interface SoldItem extends Omit<Item, 'product'> {
  lineId: string;
  /** Undefined when nothing says what it is. */
  product: ProductKey | undefined;
}

const keyOf = ({ product_id, variation_id }: ProductKey) => ({ product_id, variation_id });

/** The same for a subscription's item and for the invoice's line that bills it. */
function lineIdOf(items: Item[], index: number): string {
  const price = items[index]?.price;
  const repeats = items.slice(0, index).filter((earlier) => earlier.price === price).length;
  const name = price && price.length > 40 ? sha256(price).slice(0, 40) : (price ?? 'item');
  return repeats > 0 ? `${name}:${repeats}` : name;
}

export interface Hints {
  /** What the sale's metadata links it to. */
  linked: Entitlement[];
  /** What the session of a subscription names. */
  lastResort?: ProductKey;
}

/**
 * A line that was delivered keeps its product, whatever becomes of the mapping. Otherwise its price decides.
 * Metadata and links speak of the purchase as a whole, so they count only when it has one main item. Of several in a
 * one-off sale, the metadata names the first unknown one, unless another is that product.
 */
export async function identifyItems(
  turn: Turn,
  purchase: Purchase,
  { linked, lastResort }: Hints,
): Promise<SoldItem[]> {
  const { items, subscription, metadata } = purchase;
  const delivered = (await findOrder(turn.change.db, refOf(purchase.id)))?.lines ?? [];
  const isMain = ({ kind }: Item) => !subscription || kind !== 'once';
  const priced: Array<ProductKey | undefined> = [];
  for (const { price } of items) priced.push(await productOfPrice(turn, price));
  const isNamedMissing = !priced.some((product) => product && isDeepStrictEqual(product, metadata.product));
  const namedIndex = !subscription && isNamedMissing ? priced.indexOf(undefined) : -1;
  const sold: SoldItem[] = [];
  for (const [index, item] of items.entries()) {
    const lineId = lineIdOf(items, index);
    const isAlone = isMain(item) && items.filter(isMain).length === 1;
    const kept = delivered.find(({ store_line_id }) => store_line_id === lineId);
    const product = kept ?? priced[index] ?? (isAlone || index === namedIndex ? metadata.product : undefined);
    if (product) sold.push({ ...item, lineId, product: keyOf(product) });
    else if (isAlone && linked.length > 0)
      sold.push(
        ...linked.map((held, place) => ({
          ...item,
          lineId: place > 0 ? `${lineId}:${held.id}` : lineId,
          product: keyOf(held),
        })),
      );
    else if (isAlone && lastResort) sold.push({ ...item, lineId, product: lastResort });
    // A fee on a subscription's invoice gives nothing, unless its price is mapped.
    else if (isMain(item)) sold.push({ ...item, lineId: `${lineId}:unmapped`, product: undefined });
  }
  return sold.filter(({ quantity, kind }) => quantity > 0 || kind === 'recurring');
}
