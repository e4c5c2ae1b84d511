import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { adminRoutes } from './admin-routes.ts';
import { cartRoutes } from './cart-routes.ts';

export { ruleFeesFor } from './rule-fees.ts';
export { feeMigrations } from './tables.ts';
export type { CartFacts } from './traits.ts';

export const feesFeature = (data: DataAccess): Feature => ({ routes: [...cartRoutes(data), ...adminRoutes] });
