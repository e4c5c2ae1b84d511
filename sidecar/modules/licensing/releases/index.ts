export { readZip, topFolderOf } from './read-zip.ts';
export { findRelease, releaseFileName } from './releases.ts';
export { MAX_RELEASE_BYTES } from './routes.ts';
export { CHANNELS, releaseMigrations } from './tables.ts';
export { versionText } from './versions.ts';
export type { ReleaseView } from './view.ts';
