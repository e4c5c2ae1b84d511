import type { Product } from '../../modules/catalog/index.ts';
import { type Caller, listLicensedTitles, offeringOf } from '../../modules/licensing/index.ts';
import type { Context } from '../../platform/context.ts';
import { type Mapping, readMappings } from './mappings.ts';
import type { EddRequest } from './parameters.ts';

/** Only letters and digits count, since names come with entities, curled dashes and plus signs for spaces. */
const plainName = (name: string) =>
  name
    .normalize('NFC')
    .toLowerCase()
    .replace(/&#?\w{1,8};|[^\p{L}\p{N}]/gu, '');

async function loadDirectory({ db }: Context) {
  const mappings = await readMappings(db);
  const names = [
    ...[...mappings.values()].map(({ item_name, product_id }) => ({ product_title: item_name, product_id })),
    ...(await listLicensedTitles(db)),
  ];
  const idsByName = new Map<string, number[]>();
  for (const { product_title, product_id } of names) {
    const name = plainName(product_title);
    if (name) idsByName.set(name, [...(idsByName.get(name) ?? []), product_id]);
  }
  return { mappings, idsByName };
}

const directoryOf = ({ snapshot }: Caller) => snapshot.remember('edd directory', loadDirectory);

/** The product that a call asks about, which need not be the one that its key is for. */
export async function findItem(caller: Caller, { itemId, itemName, slug }: EddRequest): Promise<Product | undefined> {
  const { mappings, idsByName } = await directoryOf(caller);
  const productOf = async (id: number | undefined) => (id ? (await offeringOf(caller, id))?.product : undefined);
  const namedIds = idsByName.get(plainName(itemName)) ?? [];
  const isNamed = (product: Product | undefined) => product && (namedIds.includes(product.id) || product.slug === slug);

  const mappedId = mappings.get(itemId)?.product_id;
  const [mapped, direct] = [await productOf(mappedId), await productOf(itemId)];
  // The key must not settle a clash of ids: one product's key would unlock the other, and install over it.
  if (mappedId) return isNamed(direct) && !isNamed(mapped) ? direct : mapped;
  if (direct) return direct;

  const licensed = await productOf(caller.license?.product_id);
  return isNamed(licensed) ? licensed : productOf(namedIds[0]);
}

/** EDD's id for the licence's variation where a mapping gives it, and otherwise the variation's own. */
export async function priceIdOf(caller: Caller, productId: number, variationId: number): Promise<number | false> {
  const { mappings } = await directoryOf(caller);
  const pricesOf = ({ product_id, prices }: Mapping) => (product_id === productId ? prices : []);
  const price = [...mappings.values()].flatMap(pricesOf).find(({ variation_id }) => variation_id === variationId);
  return price?.price_id ?? (variationId || false);
}
