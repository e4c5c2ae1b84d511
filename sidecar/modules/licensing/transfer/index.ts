export { type ExportedLicense, type ExportFilter, exportLicenses } from './export-licenses.ts';
export { type ImportTotals, importLicenses } from './import-licenses.ts';
export { type ImportedProduct, importProduct } from './import-product.ts';
export {
  type ImportedLicense,
  type ImportedSite,
  type ImportProblem,
  type ImportRow,
  type ImportRun,
  importedKey,
} from './import-row.ts';
export { retiredKeysSubscriber } from './retired-keys.ts';
export { licenseTransferMigrations } from './tables.ts';
