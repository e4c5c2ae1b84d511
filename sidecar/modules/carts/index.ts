import type { Feature } from '../../platform/feature.ts';
import type { CartParts } from './check-out.ts';
import { filterFailedAlert } from './filtered-fees.ts';
import { cartRoutes } from './routes.ts';

export { cartMigrations } from './tables.ts';

export const cartsFeature = (parts: CartParts): Feature => ({
  routes: cartRoutes(parts),
  messages: [filterFailedAlert],
});
