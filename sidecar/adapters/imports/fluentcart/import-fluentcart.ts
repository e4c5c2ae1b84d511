import { resolve } from 'node:path';
import { findProduct, type Product } from '../../../modules/catalog/index.ts';
import { type ImportProblem, type ImportRun, importLicenses, importProduct } from '../../../modules/licensing/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { errorCode, Refusal, SetupError } from '../../../platform/errors.ts';
import type { FileStore } from '../../../platform/file-store.ts';
import { writeSetting } from '../../../platform/settings.ts';
import { wallClock } from '../wall-time.ts';
import { LICENSE_PLACE, readLicenses } from './read-licenses.ts';
import { licensedProductIds, readProduct } from './read-products.ts';
import { selectFrom } from './tables.ts';

// The plugin asks for an import while FluentCart has a licence with a higher id.
const IMPORTED_THROUGH = 'fluentcart_imported_through';

const NEEDED_COLUMNS = ['license_key', 'product_id', 'status', 'limit', 'expiration_date'];

export async function fluentCartFilesDir(db: Db, wordpressDir: string): Promise<string> {
  const option = db.selectFrom('wp_options').select('option_value').where('option_name', '=', 'upload_path');
  return resolve(wordpressDir, (await option.executeTakeFirst())?.option_value || 'wp-content/uploads', 'fluent-cart');
}

async function surveyLicenses(db: Db) {
  const licenses = selectFrom(db, 'wp_fct_licenses');
  try {
    await licenses.select(NEEDED_COLUMNS).limit(1).execute();
  } catch (error) {
    if (errorCode(error) === 'ER_BAD_FIELD_ERROR')
      throw new SetupError(`fct_licenses needs the columns ${NEEDED_COLUMNS.join(', ')}.`);
    if (errorCode(error) !== 'ER_NO_SUCH_TABLE') throw error;
    throw new SetupError('There is no fct_licenses table under this table prefix. It is FluentCart Pro that makes it.');
  }
  const { count, last } = await licenses
    .select(({ fn }) => [fn.countAll().as('count'), fn.max('id').as('last')])
    .executeTakeFirstOrThrow();
  return { rowCount: Number(count), lastId: Number(last) };
}

async function importProducts(run: ImportRun, files: FileStore, filesDir: string | undefined) {
  const { db } = run.data.read();
  const products = new Map<number, Product>();
  for (const id of await licensedProductIds(db)) {
    const place = `product ${id}`;
    const warn = (message: string) => run.report({ place, level: 'warning', message });
    const existing = await findProduct(db, id);
    if (existing) products.set(id, existing);
    const given = await readProduct(db, id, filesDir, warn);
    if (!given) continue;
    try {
      const { product, warnings } = await importProduct(run, files, given);
      products.set(id, product);
      warnings.forEach(warn);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      run.report({ place, level: 'error', message: error.message });
    }
  }
  return products;
}

/** Copies FluentCart's licensing from its tables in our own database, and leaves them as they are. */
export async function importFluentCart(run: ImportRun, files: FileStore, filesDir: string | undefined) {
  const { db, site } = run.data.read();
  const { rowCount, lastId } = await surveyLicenses(db);
  const products = await importProducts(run, files, filesDir);

  let importedThrough = lastId;
  function report(problem: ImportProblem): void {
    const id = Number(problem.place.slice(LICENSE_PLACE.length));
    if (problem.level === 'error') importedThrough = Math.min(importedThrough, id - 1);
    run.report(problem);
  }
  const rows = readLicenses(db, { products, clock: wallClock((await site()).timeZone) }, lastId);
  const totals = await importLicenses({ ...run, report }, { rows, rowCount });
  if (!run.isDryRun) await writeSetting(db, IMPORTED_THROUGH, String(importedThrough));
  return { ...totals, products: products.size };
}
