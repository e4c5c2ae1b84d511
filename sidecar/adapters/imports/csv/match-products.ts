import { findProduct, type Product } from '../../../modules/catalog/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { SetupError } from '../../../platform/errors.ts';
import { badRow, quoted } from '../row-errors.ts';

/** How a row names what was bought. Any part may be empty. */
export interface ProductCells {
  id: string;
  title: string;
  variationId: string;
  variationTitle: string;
}

interface Target {
  product: Product;
  variation_id?: number;
}

const plain = (name: string) => name.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();

async function readCatalog(db: Db): Promise<Product[]> {
  const products: Product[] = [];
  for (const { id } of await db.selectFrom('gh_products').select('id').execute()) {
    const product = await findProduct(db, id);
    if (product) products.push(product);
  }
  return products;
}

function readTarget(option: string, text: string, byId: Map<string, Product>): Target {
  const [, id = '', variation] = /^(\d+)(?::(\d+))?$/.exec(text) ?? [];
  const product = byId.get(id);
  if (!product) throw new SetupError(`${option}: ${quoted(text)} is not the ID or ID:VARIATION of a product here.`);
  if (variation === undefined) return { product };
  if (product.variations.some(({ id }) => id === Number(variation)))
    return { product, variation_id: Number(variation) };
  throw new SetupError(`${option}: product ${id} has no variation ${variation}.`);
}

function variationOf(product: Product, cells: ProductCells): number {
  const { variations } = product;
  const isUnnamed = variations.length === 1 && ['', '0'].includes(cells.variationId);
  const variation =
    variations.find(({ id }) => String(id) === cells.variationId) ??
    variations.find(({ title }) => title !== '' && plain(title) === plain(cells.variationTitle)) ??
    (isUnnamed ? variations[0] : undefined);
  if (variation) return variation.id;
  const old = [cells.id || cells.title, cells.variationId].filter(Boolean).join(':');
  const remedy = old
    ? `--map-product ${quoted(`${old}=${product.id}:VARIATION`)}`
    : `--product ${product.id}:VARIATION`;
  throw badRow(
    `Say which variation of product ${product.id} this is (${variations.map(({ id }) => id).join(', ')}): ${remedy}`,
  );
}

/** Gives a function that finds a row's product and variation among ours, or refuses the row. */
export async function productMatcher(db: Db, options: { product?: string; productMap: Record<string, string> }) {
  const products = await readCatalog(db);
  const byId = new Map(products.map((product) => [String(product.id), product]));
  const byName = new Map<string, Product[]>();
  for (const product of products) {
    for (const name of new Set([product.title, product.slug].map(plain)))
      byName.set(name, [...(byName.get(name) ?? []), product]);
  }
  const fallback = options.product === undefined ? undefined : readTarget('--product', options.product, byId);
  const mapped = new Map(
    Object.entries(options.productMap).map(([old, target]) => [plain(old), readTarget('--map-product', target, byId)]),
  );

  function findTarget({ id, title, variationId }: ProductCells): Target {
    const names = [id, title].filter(Boolean).map(plain);
    const choices = [
      ...(names.length > 0 ? names : ['']).map((name) => `${name}:${variationId}`.replace(/^:/, '')),
      ...names,
    ];
    const chosen = choices.map((name) => mapped.get(name)).find(Boolean) ?? (names.length === 0 ? fallback : undefined);
    if (chosen) return chosen;
    if (names.length === 0) throw badRow('The row names no product. Give one for such rows with --product ID.');

    const remedy = `Add the product first, or say which it is: --map-product ${quoted(`${id || title}=ID`)}`;
    const named = byName.get(plain(title)) ?? [];
    const product = id ? byId.get(id) : named.length > 1 ? undefined : (named[0] ?? byId.get(title));
    if (!product)
      throw badRow(
        `${named.length > 1 && !id ? 'Several products are' : 'No product here is'} ${quoted(id || title)}. ${remedy}`,
      );
    // Another store's id can be that of a different product here.
    if (id && title && !named.includes(product)) {
      throw badRow(`Product ${id} is ${quoted(product.title)} here, not ${quoted(title)}. ${remedy}`);
    }
    // Where the ids are ours, a variation that is no longer sold keeps its id.
    return { product, variation_id: id && /^\d{1,15}$/.test(variationId) ? Number(variationId) : undefined };
  }

  return (cells: ProductCells) => {
    const { product, variation_id } = findTarget(cells);
    return { product, variation_id: variation_id ?? variationOf(product, cells) };
  };
}

export type ProductMatcher = Awaited<ReturnType<typeof productMatcher>>;
