export { bundlesHolding, deliveredItems, isBundle, unknownProducts } from './bundles.ts';
export {
  type BundleItem,
  findProduct,
  holdProductStill,
  isMapped,
  lockProduct,
  type Product,
  productColumns,
  productPage,
  requireProduct,
} from './products.ts';
export { lastReport } from './report.ts';
export { catalogRoutes } from './routes.ts';
export { BUNDLE_SAVED, classifyUnmapped, PRODUCT_MAPPED, productInput, saveProduct } from './save-product.ts';
export { syncProduct } from './sync-product.ts';
export { catalogMigrations } from './tables.ts';
