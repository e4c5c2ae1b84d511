import { changelogHtml } from './changelog-html.ts';
import { topFolderOf, type ZipEntry } from './read-zip.ts';

// It is sent with every version answer.
const MAX_CHARACTERS = 32_000;

export interface Changelog {
  html: string;
  warnings: string[];
}

/** A section ends at the next heading of its own kind and level. */
function changelogSection(readme: string): string {
  const lines = readme.split('\n').map((line) => line.trimEnd());
  const start = lines.findIndex((line) => /^(==|##?) ?change ?log ?[=#]*$/i.test(line.trim().replace(/\s+/g, ' ')));
  if (start < 0) return '';
  const nextSection = lines[start]?.includes('#') ? /^\s*##?(?!#|\s*\[?v?\d)/ : /^\s*==(?!=|\s*v?\d)/;
  const rest = lines.slice(start + 1);
  const end = rest.findIndex((line) => nextSection.test(line));
  return rest.slice(0, end < 0 ? undefined : end).join('\n');
}

function shortened(text: string): string {
  if (text.length <= MAX_CHARACTERS) return text;
  const lastLineEnd = text.lastIndexOf('\n', MAX_CHARACTERS);
  return text.slice(0, lastLineEnd > 0 ? lastLineEnd : MAX_CHARACTERS);
}

/** From readme.txt's section, CHANGELOG.md or changelog.txt: the first that names the version, or else that has text. */
export function findChangelog(entries: ZipEntry[], version: string): Changelog {
  const folder = topFolderOf(entries);
  const found = ['readme.txt', 'changelog.md', 'changelog.txt'].flatMap((fileName) => {
    const path = (folder ? `${folder}/${fileName}` : fileName).toLowerCase();
    const { name, document } = entries.find((entry) => entry.name.toLowerCase() === path) ?? {};
    if (!document) return [];
    const text = shortened((fileName === 'readme.txt' ? changelogSection(document.text) : document.text).trim());
    return text ? [{ name, text, isGuessed: document.isGuessed && /[^\0-\x7f]/.test(text) }] : [];
  });
  const source = found.find(({ text }) => text.includes(version)) ?? found[0];
  const warning = `${source?.name} is not UTF-8, so it was read as Windows-1252. Check the changelog's accented letters.`;
  return { html: changelogHtml(source?.text ?? ''), warnings: source?.isGuessed ? [warning] : [] };
}
