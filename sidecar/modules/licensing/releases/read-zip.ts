import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { sha256 } from '../../../platform/crypto.ts';
import { invalidField, Refusal, safeMessage } from '../../../platform/errors.ts';
import { type DecodedText, decodeDocument } from './decode-document.ts';

const MAX_ENTRIES = 50_000;
const MAX_UNPACKED_BYTES = 1024 ** 3;

// WordPress reads this much of a file when it looks for headers.
const HEADER_BYTES = 8192;

const DOCUMENT_NAME = /^([^/]+\/)?(readme\.txt|changelog\.(md|txt))$/i;
const DOCUMENT_BYTES = 1024 * 1024;
const MAX_DOCUMENTS = 8;

export interface ZipEntry {
  /** A folder's ends in a slash. */
  name: string;
  /** How the file starts. Only kept near the top of the archive, where headers can be. */
  head: string;
  sha256?: string;
  /** The text of a readme or changelog near the top of the archive. */
  document?: DecodedText;
}

const refuse = (cause: string) => invalidField('file', cause);

function checkedName(entry: Entry): string {
  const name = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, true);
  const shown = JSON.stringify(name.slice(0, 200));
  if (name.includes('\\')) {
    throw refuse(
      `has backslashes in the path ${shown}, which Linux servers do not unpack as folders; use another ZIP tool`,
    );
  }
  if (/^(\/|.:)|(^|\/)\.\.(\/|$)|\0/.test(name)) throw refuse(`has the path ${shown}, which leaves its folder`);
  if (entry.isEncrypted()) throw refuse('is protected by a password');
  if (!entry.canDecodeFileData())
    throw refuse(`packs ${shown} by a method other than Deflate, which not every server can unpack`);
  return name.replace(/^(\.\/)+/, '');
}

async function readVerified(zip: ZipFile, entry: Entry, name: string, isDocument: boolean): Promise<ZipEntry> {
  const keptBytes = isDocument ? DOCUMENT_BYTES : HEADER_BYTES;
  const digest = createHash('sha256');
  let start = Buffer.alloc(0);
  let checksum = 0;
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    checksum = crc32(chunk, checksum);
    digest.update(chunk);
    if (start.length < keptBytes) start = Buffer.concat([start, chunk]).subarray(0, keptBytes);
  }
  if (checksum !== entry.crc32) throw refuse(`is damaged: the checksum of ${JSON.stringify(name)} is wrong`);

  const document = isDocument ? decodeDocument(start, entry.uncompressedSize > keptBytes) : undefined;
  const head = name.split('/').length <= 2 ? start.toString('utf8', 0, HEADER_BYTES) : '';
  return { name, head: document?.text.slice(0, HEADER_BYTES) ?? head, sha256: digest.digest('hex'), document };
}

async function readEntries(zip: ZipFile): Promise<ZipEntry[]> {
  if (zip.entryCount > MAX_ENTRIES) throw refuse(`has more than ${MAX_ENTRIES} entries`);
  const entries: ZipEntry[] = [];
  let unpackedBytes = 0;
  let documents = 0;
  for await (const entry of zip.eachEntry()) {
    const name = checkedName(entry);
    unpackedBytes += entry.uncompressedSize;
    if (unpackedBytes > MAX_UNPACKED_BYTES) throw refuse('unpacks to more than 1 GB');
    const read = await readVerified(zip, entry, name, DOCUMENT_NAME.test(name) && ++documents <= MAX_DOCUMENTS);
    // WordPress skips the folder that macOS adds.
    if (name !== '' && !name.startsWith('__MACOSX/')) entries.push(read);
  }
  return entries;
}

/** Unpacks every entry in memory, a chunk at a time, to prove that the archive is whole and safe. */
export async function readZip(path: string): Promise<ZipEntry[]> {
  let zip: ZipFile | undefined;
  try {
    zip = await yauzl.openPromise(path, { decodeStrings: false, autoClose: false });
    const entries = await readEntries(zip);
    if (entries.every(({ name }) => name.endsWith('/'))) throw refuse('is a ZIP without any files');
    return entries;
  } catch (error) {
    if (error instanceof Refusal || (error instanceof Error && 'syscall' in error)) throw error;
    throw refuse(zip ? `is a damaged ZIP (${safeMessage(error)})` : 'is not a ZIP archive, or was cut short');
  } finally {
    zip?.close();
  }
}

/** The same for two archives of the same files, whatever their order, dates and compression. */
export function digestOfContents(entries: ZipEntry[]): string {
  const files = entries.filter(({ name }) => !name.endsWith('/'));
  if (files.some((file) => !file.sha256)) return '';
  return sha256(JSON.stringify(files.map((file) => `${file.sha256} ${file.name}`).sort()));
}

/** The one folder that holds everything, if there is one. */
export function topFolderOf(entries: ZipEntry[]): string | undefined {
  const [folder] = entries[0]?.name.split('/') ?? [];
  return entries.every(({ name }) => name.startsWith(`${folder}/`)) ? folder : undefined;
}
