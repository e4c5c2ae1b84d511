import type { Feature } from '../../platform/feature.ts';
import { signingRoutes } from './routes.ts';

export { ensureSigningKey, loadKeyring } from './keyring.ts';
export { issueOfflineFile, type OfflineFile, type OfflineFileOptions, offlineFileView } from './offline-file.ts';
export { signAnswer } from './sign-answer.ts';
export { signingMigrations } from './tables.ts';

export const signingFeature = (): Feature => ({ routes: signingRoutes });
