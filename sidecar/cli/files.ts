import { cpSync, existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import yazl from 'yazl';

/** Copies what links point to, and leaves out broken links and version control. */
export async function copyFolder(source: string, target: string, skip: (path: string) => boolean = () => false) {
  const filter = (path: string) => existsSync(path) && basename(path) !== '.git' && !skip(path);
  // Three times as fast as `cp` on WordPress's thousands of small files.
  cpSync(source, target, { recursive: true, dereference: true, filter });
}

/** The old folder stays in place until the new one is complete. */
export async function replaceFolder(source: string, target: string): Promise<void> {
  const partial = join(dirname(target), `.${basename(target)}.partial`);
  await rm(partial, { recursive: true, force: true });
  await copyFolder(source, partial);
  await rm(target, { recursive: true, force: true });
  await rename(partial, target);
}

/** Readers never see the file half written, and only its owner can read it. */
export async function writePrivateFile(path: string, contents: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(`${path}.partial`, contents, { mode: 0o600 });
  await rename(`${path}.partial`, path);
}

/** Contents by path, with the folder's own name first. */
export async function readFolder(dir: string): Promise<Record<string, Buffer>> {
  const files: Record<string, Buffer> = {};
  for (const path of (await readdir(dir, { recursive: true })).sort()) {
    if ((await stat(join(dir, path))).isFile()) files[`${basename(dir)}/${path}`] = await readFile(join(dir, path));
  }
  return files;
}

/** The same files always give the same bytes. */
export function zipFiles(files: Record<string, Buffer | string>): Promise<Buffer> {
  const zip = new yazl.ZipFile();
  const options = { mtime: new Date(2020, 0, 1), mode: 0o100644, forceDosTimestamp: true };
  for (const [name, contents] of Object.entries(files)) zip.addBuffer(Buffer.from(contents), name, options);
  zip.end();
  return buffer(zip.outputStream);
}
