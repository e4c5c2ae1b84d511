import { setImmediate as nextTurn } from 'node:timers/promises';
import PdfKit from 'pdfkit';
import { type FontName, fontFor } from './fonts.ts';

const [MARGIN, WIDTH, GAP] = [50, 495, 6];

export interface Cell {
  text: string;
  /** From the left margin, in points. */
  x?: number;
  width?: number;
  align?: 'right';
  font?: FontName;
  size?: number;
}

// Without `features`, pdfkit lays out word by word, which puts right-to-left words in the wrong order.
const optionsOf = ({ width = WIDTH, align }: Cell) => ({ width, align, features: [] });

const RIGHT_TO_LEFT = /((?:[\p{sc=Hebrew}\p{sc=Arabic}][\p{M}\p{P} ]*)+)/u;

// pdfkit takes quadratic time to break a word.
const LONGEST_WORD = /\S{300}(?=\S)/gu;

/** pdfkit gives a line one direction, and would spell the other's words and numbers backwards. So each gets its own. */
export function paragraphsOf(text: string): string[] {
  const lines = text.replace(LONGEST_WORD, '$&\n').split(/\r\n|[\r\n]/);
  return lines.flatMap((line) => {
    const runs = line.replace(/\p{Cc}/gu, ' ').split(RIGHT_TO_LEFT);
    const filled = runs.map((run) => run.trim()).filter(Boolean);
    return filled.length > 0 ? filled : [' '];
  });
}

/** Writes rows down A4 pages. */
export class PdfWriter {
  readonly pdf: PDFKit.PDFDocument;

  constructor(title: string) {
    this.pdf = new PdfKit({ size: 'A4', margin: MARGIN, info: { Title: title } });
  }

  async #styled(paragraph: string, { font = 'regular', size = 9 }: Cell) {
    // A long document must not hold up licence calls.
    await nextTurn();
    const { name, bytes } = await fontFor(paragraph, font);
    return this.pdf.registerFont(name, bytes).font(name).fontSize(size);
  }

  async #heightOf(cell: Cell): Promise<number> {
    let height = 0;
    for (const line of paragraphsOf(cell.text))
      height += (await this.#styled(line, cell)).heightOfString(line, optionsOf(cell));
    return height;
  }

  /** Cells side by side. Only the last may be longer than a page. `onNewPage` repeats a table's heading. */
  async row(cells: Cell[], { gap = GAP, onNewPage }: { gap?: number; onNewPage?(): Promise<void> } = {}) {
    const { pdf } = this;
    let height = 0;
    for (const cell of cells) height = Math.max(height, await this.#heightOf(cell));
    const isTallerThanPage = height > pdf.page.maxY() - 2 * MARGIN;
    if (pdf.y + (isTallerThanPage ? MARGIN : height) > pdf.page.maxY()) {
      pdf.addPage();
      await onNewPage?.();
    }
    const { page, y: top } = pdf;
    for (const cell of cells) {
      pdf.y = top;
      for (const line of paragraphsOf(cell.text))
        (await this.#styled(line, cell)).text(line, MARGIN + (cell.x ?? 0), pdf.y, optionsOf(cell));
    }
    pdf.y = (pdf.page === page ? top + height : pdf.y) + gap;
  }

  rule(): void {
    const { pdf } = this;
    const y = pdf.y - GAP / 2;
    pdf.moveTo(MARGIN, y);
    pdf.lineTo(MARGIN + WIDTH, y);
    pdf.lineWidth(0.5).stroke('#999999');
    pdf.y += GAP / 2;
  }
}
