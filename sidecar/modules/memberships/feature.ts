import type { Feature } from '../../platform/feature.ts';
import { protectionRoutes } from './protections/routes.ts';
import { settingsRoutes } from './settings.ts';

export const membershipsFeature = (): Feature => ({ routes: [...settingsRoutes, ...protectionRoutes] });
