import { existsSync, readFileSync, rmSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { randomHex } from '../../platform/crypto.ts';
import { errorCode, SetupError } from '../../platform/errors.ts';
import { writePrivateFile } from '../files.ts';

/** What the demo makes once and keeps. */
export interface DemoState {
  databasePassword: string;
  adminPassword: string;
  webhookSecrets: { woocommerce: string; stripe_br: string; stripe_llc: string };
  databasePort?: number;
  sidecarPort?: number;
  apiKey?: string;
  applicationPassword?: string;
  sample?: { product_id: number; variation_id: number; license_key: string };
  sampleGroupId?: number;
}

const STATE_FILE = 'demo-state.json';
const OWN_FOLDERS = ['wordpress', 'mariadb', 'releases', 'mail'];

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function lock(dir: string): Promise<string> {
  const path = join(dir, 'demo.lock');
  try {
    await writeFile(path, String(process.pid), { flag: 'wx' });
    return path;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
    const pid = Number(readFileSync(path, 'utf8'));
    if (isRunning(pid))
      throw new SetupError(`A demo (process ${pid}) is using ${dir}. Stop it, or delete ${path} if it is not one.`);
    await rm(path);
    return lock(dir);
  }
}

const newState = (): DemoState => ({
  databasePassword: randomHex(16),
  adminPassword: randomHex(8),
  webhookSecrets: {
    woocommerce: randomHex(16),
    stripe_br: `whsec_${randomHex(16)}`,
    stripe_llc: `whsec_${randomHex(16)}`,
  },
});

/** Takes the folder for one demo. `demo.json` is in it only while that demo is ready. */
export async function openDataDir(dir: string) {
  const [statePath, infoPath] = [join(dir, STATE_FILE), join(dir, 'demo.json')];
  const clash = existsSync(statePath) ? undefined : OWN_FOLDERS.find((name) => existsSync(join(dir, name)));
  if (clash)
    throw new SetupError(`--data-dir: ${dir} has a "${clash}" that the demo did not make. Choose another folder.`);
  await mkdir(dir, { recursive: true, mode: 0o700 });
  const lockPath = await lock(dir);
  await rm(infoPath, { force: true });

  const state: DemoState = existsSync(statePath) ? JSON.parse(await readFile(statePath, 'utf8')) : newState();
  const save = () => writePrivateFile(statePath, JSON.stringify(state, null, 2));
  await save();
  return {
    state,
    save,
    announce: (info: object) => writePrivateFile(infoPath, `${JSON.stringify(info, null, 2)}\n`),
    release() {
      for (const path of [infoPath, lockPath]) rmSync(path, { force: true });
    },
  };
}
export type DataDir = Awaited<ReturnType<typeof openDataDir>>;
