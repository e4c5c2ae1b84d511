export { type BackfillTotals, backfillStores } from './backfill.ts';
export { type Page, type RecordType, rowsOf, type Store, type StoreRecord } from './store.ts';
export { storeSweepFeature } from './sweep.ts';
