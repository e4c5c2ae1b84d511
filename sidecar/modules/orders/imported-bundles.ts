import type { Db } from '../../platform/database/tables.ts';
import { deliveredItems } from '../catalog/index.ts';
import type { Entitlement } from '../entitlements/index.ts';
import { importedEntitlementsOf } from './lines.ts';
import type { OrderLine } from './snapshot.ts';

interface Claim {
  line: OrderLine;
  /** The products whose keys the line can have given. */
  productIds: number[];
  keys: Entitlement[];
}

const partId = (line: OrderLine, { id }: Entitlement) => `${line.id}:${id}`;

async function claimOf(db: Db, line: OrderLine): Promise<Claim> {
  const items = await deliveredItems(db, { product_id: line.productId, variation_id: line.variationId });
  return { line, productIds: [...new Set([line.productId, ...items.map(({ product_id }) => product_id)])], keys: [] };
}

/** Every line gets one key of each of its products, bundles last. Keys that are left go to the first line that fits. */
function shareOut(claims: Claim[], keys: Entitlement[]): void {
  const left = new Set(keys);
  function take(claim: Claim, productId: number) {
    const fitting = [...left].filter(({ product_id }) => product_id === productId);
    const key = fitting.find(({ variation_id }) => variation_id === claim.line.variationId) ?? fitting[0];
    if (key && left.delete(key)) claim.keys.push(key);
  }
  for (const claim of claims) take(claim, claim.line.productId);
  for (const claim of claims) for (const id of claim.productIds.slice(1)) take(claim, id);
  for (const key of left) claims.find(({ productIds }) => productIds.includes(key.product_id))?.keys.push(key);
}

/** The money stays with the first part. Keys of one product share the line's quantity. */
function partsOf({ line, keys }: Claim): OrderLine[] {
  const likeOf = (key: Entitlement) => keys.filter(({ product_id }) => product_id === key.product_id).length;
  return keys
    .toSorted((a, b) => a.id - b.id)
    .map((key, index) => ({
      ...line,
      ...(index > 0 && { total: 0n, tax: 0n, refundedTotal: 0n }),
      ...(line.continues && likeOf(key) > 1 && { continues: { ...line.continues, of: { code: key.code } } }),
      id: partId(line, key),
      productId: key.product_id,
      variationId: key.variation_id,
      quantity: Math.max(1, Math.floor(line.quantity / likeOf(key))),
    }));
}

function sourceOf(orderRef: string, { continues }: OrderLine): string {
  return continues?.kind === 'renewal' && 'orderRef' in continues.of ? continues.of.orderRef : orderRef;
}

/** Each imported key has an entitlement of its own, so a line that gave several becomes one line per key. */
export async function splitImportedBundles(db: Db, orderRef: string, lines: OrderLine[], fulfilledIds: Set<string>) {
  const split = new Map<OrderLine, OrderLine[]>();
  const open = lines.filter(({ id }) => !fulfilledIds.has(id));
  for (const source of new Set(open.map((line) => sourceOf(orderRef, line)))) {
    const imported = await importedEntitlementsOf(db, source);
    const claims = [];
    for (const line of imported.length > 0 ? open.filter((one) => sourceOf(orderRef, one) === source) : []) {
      // A part that was fulfilled stays, even after the seller takes its product out of the bundle.
      const kept = imported.filter((key) => fulfilledIds.has(partId(line, key)));
      if (kept.length > 0) split.set(line, partsOf({ line, productIds: [], keys: kept }));
      else claims.push(await claimOf(db, line));
    }
    shareOut(claims, source === orderRef ? imported.filter(({ order_line_id }) => order_line_id === null) : imported);
    for (const claim of claims) {
      const { line, keys } = claim;
      // A subscription's bill is for its own keys, which another line of the first order may have given too.
      const isWhole =
        keys.every(({ product_id }) => product_id === line.productId) &&
        (keys.length < 2 || (source !== orderRef && line.quantity < keys.length));
      if (!isWhole) split.set(line, partsOf(claim));
    }
  }
  return lines.flatMap((line) => split.get(line) ?? line);
}
