import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inject } from 'vitest';
import { ensureDatabase } from '../../sidecar/cli/local/mariadb.ts';
import { formatDatabaseUrl } from '../../sidecar/platform/config/database-url.ts';
import { randomHex } from '../../sidecar/platform/crypto.ts';

/** A new folder, holding the given files. */
export function scratchDir(files = {}) {
  const dir = mkdtempSync(join(inject('scratchDir'), 'case-'));
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), contents);
  }
  return dir;
}

/** The settings for a new, empty database. */
export async function scratchSettings() {
  return {
    GATEHOUSE_DATABASE_URL: formatDatabaseUrl(await ensureDatabase(inject('mariadb'), `test_${randomHex(6)}`)),
    GATEHOUSE_STORAGE_DIR: scratchDir(),
    GATEHOUSE_PORT: '0',
  };
}
