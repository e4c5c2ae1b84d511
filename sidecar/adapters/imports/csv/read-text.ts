import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { errorCode, SetupError } from '../../../platform/errors.ts';
import { quoted } from '../row-errors.ts';

const SAVE_AS = 'Save it as "CSV UTF-8".';

async function firstBytes(path: string): Promise<Buffer> {
  if (!(await stat(path)).isFile()) throw new SetupError(`${path} is not a file.`);
  const file = await open(path);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(1024)).finally(() => file.close());
  return buffer.subarray(0, bytesRead);
}

/** What the file itself shows beats what the seller says. */
export async function detectEncoding(path: string, stated = 'utf-8'): Promise<string> {
  const bytes = await firstBytes(path);
  const start = bytes.toString('hex', 0, 4);
  if (/^(504b0304|d0cf11e0|1f8b)/.test(start)) throw new SetupError(`The file is a workbook or an archive. ${SAVE_AS}`);
  if (/^(fffe0000|0000|..000000)/.test(start))
    throw new SetupError(`The file is in UTF-32, or is not text. ${SAVE_AS}`);
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00)/.test(start)) return 'utf-16be';
  try {
    return new TextDecoder(stated).encoding;
  } catch {
    throw new SetupError(
      `--encoding ${quoted(stated)} is unknown. Usual ones are windows-1252, windows-1250 and macintosh.`,
    );
  }
}

async function firstUnreadableLine(path: string, encoding: string): Promise<number> {
  const decoder = new TextDecoder(encoding);
  let line = 1;
  for await (const chunk of createReadStream(path)) {
    const [readable = '', rest] = decoder.decode(chunk, { stream: true }).split('\uFFFD', 2);
    line += readable.split('\n').length - 1;
    if (rest !== undefined) break;
  }
  return line;
}

/** The text in pieces, with every kind of line end as a line feed. */
export async function* readText(path: string, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let heldBack = '';
  try {
    for await (const chunk of createReadStream(path)) {
      const text = heldBack + decoder.decode(chunk, { stream: true });
      heldBack = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? '';
      yield text.slice(0, text.length - heldBack.length).replace(/\r{1,2}\n|\r/g, '\n');
    }
    yield decoder.decode();
  } catch (error) {
    if (errorCode(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    const line = await firstUnreadableLine(path, encoding);
    throw new SetupError(
      `Line ${line} is not ${encoding} text. Name the file's encoding, as in --encoding windows-1252.`,
    );
  }
}
