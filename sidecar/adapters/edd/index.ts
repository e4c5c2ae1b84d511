import type { Feature } from '../../platform/feature.ts';
import { mappingRoutes } from './routes.ts';

export { eddDialect, eddRenewalDialect } from './dialect.ts';

export const eddFeature = (): Feature => ({ routes: mappingRoutes });
