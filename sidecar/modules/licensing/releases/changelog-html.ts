const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

const INLINE = /`([^`]{1,500})`|\*\*([^*]{1,500})\*\*|\[([^[\]]{1,500})\]\((https?:\/\/[^\s()]{1,2000})\)/g;

function inlineHtml(text: string): string {
  const escaped = text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '');
  return escaped.replace(INLINE, (_match, code, strong, label, url) => {
    if (code) return `<code>${code}</code>`;
    return strong ? `<strong>${strong}</strong>` : `<a href="${url}">${label}</a>`;
  });
}

interface Block {
  kind: 'heading' | 'item' | 'paragraph';
  text: string;
}

const RULE = /^([=*_-])\1{2,}$/;
const LINK_DEFINITION = /^\[[^\]]+\]: ?http/;
const MARKED_HEADING = /^(?:#{1,6} |#{2,6}|=+) ?(.*?) ?[=#]*$/;
const VERSION_HEADING = /^(\d{4}[.-]\d\d[.-]\d\d|(version |v)?\d+\.\d).{0,60}$/i;
const ITEM = /^[*+•–-] (.*)/;

function readBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  let open: Block | undefined;
  for (const rawLine of text.split('\n')) {
    const line = rawLine.replace(/[\s\p{Cc}]+/gu, ' ').trim();
    const continuesItem = open?.kind === 'item' && /^\s/.test(rawLine);
    const heading = MARKED_HEADING.exec(line)?.[1] ?? (continuesItem ? undefined : VERSION_HEADING.exec(line)?.[0]);
    const item = ITEM.exec(line)?.[1];
    if (line === '' || RULE.test(line) || LINK_DEFINITION.test(line)) {
      if (open?.kind === 'paragraph' && /^[=-]/.test(line)) open.kind = 'heading';
      open = undefined;
    } else if (heading !== undefined) {
      blocks.push({ kind: 'heading', text: heading.replace(/^\[([^\]]+)\](?!\()/, '$1') });
      open = undefined;
    } else if (item === undefined && open && (continuesItem || open.kind === 'paragraph')) {
      open.text += (continuesItem ? ' ' : '\n') + line;
    } else {
      open = { kind: item === undefined ? 'paragraph' : 'item', text: item ?? line };
      blocks.push(open);
    }
  }
  return blocks;
}

/**
 * Understands the headings, lists, bold, code and links of WordPress readmes and of Markdown, which no Markdown
 * library reads both of. Everything else stays text, since it is shown in the dashboards of buyers' sites.
 */
export function changelogHtml(text: string): string {
  const blocks = readBlocks(text).filter((block, index) => index > 0 || !/^change ?log$/i.test(block.text));
  const isItem = (index: number) => blocks[index]?.kind === 'item';
  return blocks
    .map(({ kind, text }, index) => {
      const html = inlineHtml(text).replaceAll('\n', '<br>');
      if (kind !== 'item') return kind === 'heading' ? `<h4>${html}</h4>` : `<p>${html}</p>`;
      return `${isItem(index - 1) ? '' : '<ul>'}<li>${html}</li>${isItem(index + 1) ? '' : '</ul>'}`;
    })
    .join('');
}
