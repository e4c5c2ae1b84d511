import { createReadStream } from 'node:fs';

/** The likelier first. */
const ENCODINGS = ['utf-8', 'windows-1252', 'windows-1250', 'iso-8859-2', 'macintosh', 'windows-1251'];
const SAMPLE_WORDS = 2000;

// A word keeps to one language's letters, unless it is read in the wrong encoding.
const ALPHABETS = [
  'àâçéèêëîïôùûüœ',
  'äöüßé',
  'áéíñóúü',
  'áâãàçéêíóôõú',
  'àèéìòù',
  'åäæøöé',
  'ąćęłńóśźż',
  'áäčďéěíľňóôřšťúůýž',
  'áéíóöőúüű',
  'čćđšž',
  'ăâîşţ',
].map((letters) => new RegExp(`^(?=.*[a-z])[a-z${letters}’]+$`));

function isPlausible(word: string, encoding: string): boolean {
  if (encoding === 'utf-8') return !word.includes('\uFFFD');
  const lower = word.toLowerCase();
  return !/\p{Ll}\p{Lu}/u.test(word) && (/^[а-яёіїє]{2,}$/.test(lower) || ALPHABETS.some((each) => each.test(lower)));
}

async function wordsBeyondAscii(path: string): Promise<Buffer[]> {
  const words = new Set<string>();
  for await (const chunk of createReadStream(path, 'latin1')) {
    if (!/[\x80-\xff]/.test(chunk)) continue;
    for (const [word] of chunk.matchAll(/[a-zA-Z\x80-\xff]{1,40}/g)) if (/[\x80-\xff]/.test(word)) words.add(word);
    if (words.size >= SAMPLE_WORDS) break;
  }
  return [...words].map((word) => Buffer.from(word, 'latin1'));
}

/** For a file without a byte-order mark: the encoding in which most of its words could be words. */
export async function guessEncoding(path: string): Promise<string> {
  const words = await wordsBeyondAscii(path);
  const scores = ENCODINGS.map((encoding) => {
    const decoder = new TextDecoder(encoding);
    // Unless it streams, Node 20 reads Windows-1252 as Latin-1.
    const decode = (word: Buffer) => decoder.decode(word, { stream: true }) + decoder.decode();
    return words.filter((word) => isPlausible(decode(word), encoding)).length;
  });
  const [asUtf8 = 0] = scores;
  // Other text is hardly ever valid UTF-8 by chance. With none to go by, the commonest other encoding is taken.
  if (asUtf8 * 2 >= words.length) return 'utf-8';
  return ENCODINGS[scores.indexOf(Math.max(...scores.slice(1)), 1)] as string;
}
