import { currencyDecimals, formatMinorUnits, formatUnits, inWords, parseUnits } from '../../../../shared/money.ts';
import type { Priced, PricedLine } from '../../../../shared/pricing/index.ts';
import type { Party } from '../billing-entities.ts';
import type { FontName } from './fonts.ts';
import { type Cell, PdfWriter, paragraphsOf } from './writer.ts';

export interface PrintedDocument {
  heading: string;
  /** Lines under the heading, such as its dates. */
  facts: string[];
  seller: Party;
  buyer: Party;
  priced: Priced;
  /** Printed after the totals. */
  text: string;
}

const partyText = ({ name, address, tax_id, email }: Party) =>
  [name, address, tax_id && `Tax ID ${tax_id}`, email].filter(Boolean).join('\n');

/** With the currency's decimals, or more where the price has more. */
function unitPrice(price: string, currency: string): string {
  const decimals = currencyDecimals(currency);
  const units = parseUnits(price, decimals);
  return units === undefined ? price : formatUnits(units, decimals);
}

function lineText({ title, description, discount_percent, discount_amount, unit_discount }: PricedLine, code: string) {
  const discount = discount_percent ? `${discount_percent}%` : `${unitPrice(discount_amount ?? '0', code)} each`;
  return [title, description, unit_discount > 0 && `Discount: ${discount}`].filter(Boolean).join('\n');
}

const columns = (item: string, quantity: string, price: string, amount: string, font?: FontName): Cell[] => [
  { text: quantity, x: 240, width: 60, align: 'right', font },
  { text: price, x: 305, width: 90, align: 'right', font },
  { text: amount, x: 400, width: 95, align: 'right', font },
  { text: item, width: 235, font },
];

async function addPrices(page: PdfWriter, { currency, lines, summary }: PrintedDocument['priced']): Promise<void> {
  const money = (amount: number) => formatMinorUnits(BigInt(amount), currency);
  async function addHeading() {
    await page.row(columns('Item', 'Quantity', 'Unit price', `Amount (${currency})`, 'bold'));
    page.rule();
  }
  await addHeading();
  for (const line of lines) {
    const cells = columns(
      lineText(line, currency),
      line.quantity,
      unitPrice(line.unit_price, currency),
      money(line.subtotal),
    );
    await page.row(cells, { onNewPage: addHeading });
  }
  page.rule();
  for (const { kind, label, amount } of summary) {
    const font = kind === 'total' ? 'bold' : 'regular';
    await page.row([
      { text: kind === 'total' ? inWords(amount, currency) : money(amount), x: 370, width: 125, align: 'right', font },
      { text: kind === 'included_tax' ? `Includes ${label}` : label, x: 120, width: 245, align: 'right', font },
    ]);
  }
}

export async function layOut({ heading, facts, seller, buyer, priced, text }: PrintedDocument) {
  const page = new PdfWriter(heading);
  const { pdf } = page;
  await page.row([{ text: heading, font: 'bold', size: 18 }]);
  await page.row([{ text: facts.join('\n') }]);
  pdf.moveDown();
  const halves = (left: string, right: string, font?: FontName) =>
    page.row([
      { text: left, width: 235, font },
      { text: right, x: 260, width: 235, font },
    ]);
  await halves('From', 'For', 'bold');
  await halves(partyText(seller), partyText(buyer));
  pdf.moveDown();
  await addPrices(page, priced);
  for (const block of [text, seller.notes].filter(Boolean)) {
    pdf.moveDown();
    for (const paragraph of paragraphsOf(block)) await page.row([{ text: paragraph }], { gap: 0 });
  }
  pdf.end();
  return pdf;
}
