import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { create, type Font } from 'fontkit';
import { woffDecode } from 'woff-lib/woff/decode';

const { resolve } = createRequire(import.meta.url);

/** DejaVu has Latin, Greek, Cyrillic, Hebrew and Arabic. Unifont is coarser, and has nearly every other script. */
const FILES = {
  regular: 'dejavu-fonts-ttf/ttf/DejaVuSans.ttf',
  bold: 'dejavu-fonts-ttf/ttf/DejaVuSans-Bold.ttf',
  fallback: '@fontsource/unifont/files/unifont-latin-400-normal.woff',
};
export type FontName = keyof typeof FILES;

async function load(name: FontName) {
  const file = await readFile(resolve(FILES[name]));
  // Left packed, it would be inflated again for every glyph.
  const bytes = FILES[name].endsWith('.woff') ? Buffer.from(await woffDecode(file)) : file;
  return { name, bytes, glyphs: create(bytes) as Font };
}

const loaded: Partial<Record<FontName, ReturnType<typeof load>>> = {};

/** Each is read once, when it is first needed. A paragraph keeps to one, so that its lines can be measured. */
export async function fontFor(paragraph: string, wanted: FontName): ReturnType<typeof load> {
  loaded[wanted] ??= load(wanted);
  const font = await loaded[wanted];
  const isCovered = [...paragraph].every((letter) => font.glyphs.hasGlyphForCodePoint(letter.codePointAt(0) ?? 0));
  return isCovered || wanted === 'fallback' ? font : fontFor(paragraph, 'fallback');
}
