import type { Feature } from '../../platform/feature.ts';
import { settingsRoutes } from './settings.ts';

export const membershipsFeature = (): Feature => ({ routes: settingsRoutes });
