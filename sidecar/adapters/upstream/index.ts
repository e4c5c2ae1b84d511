import type { Config } from '../../platform/config/config.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { UpstreamKey } from './manage-key.ts';
import { upstreamRoutes } from './routes.ts';

export function upstreamFeature(
  data: DataAccess,
  { upstreamUrl: url, upstreamItemId: itemId }: Pick<Config, 'upstreamUrl' | 'upstreamItemId'>,
): Feature {
  return { routes: upstreamRoutes(url && itemId ? new UpstreamKey(data, { url, itemId }) : undefined) };
}
