import { z } from 'zod';
import { currencyDecimals, divideHalfUp, formatMinorUnits } from '../../../shared/money.ts';
import { itemsOf, type Sheet } from '../../modules/pricing/index.ts';
import type { QuotedOrder, QuoteShop } from '../../modules/quotes/index.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { CallPlugin } from '../wordpress/index.ts';
import { refOf } from './fields.ts';
import { readOption } from './records.ts';

const placed = z.object({ order_id: z.number(), pay_url: z.string() });

/** WooCommerce rounds every order to the shop's decimals, whatever its currency. */
async function takes(db: Db, sheet: Sheet): Promise<boolean> {
  if (!(await readOption(db, 'active_plugins'))?.includes('/woocommerce.php"')) return false;
  const shopDecimals = Number((await readOption(db, 'woocommerce_price_num_decimals')) ?? 2);
  const step = 10 ** Math.max(currencyDecimals(sheet.currency) - shopDecimals, 0);
  return itemsOf(sheet).every(({ total, tax }) => total % step === 0 && tax % step === 0);
}

/** WooCommerce keeps a line's price before its discounts too, and always without tax. */
function beforeDiscounts({ subtotal, total, tax }: Sheet['lines'][number], isInclusive: boolean) {
  const discounted = BigInt(isInclusive ? total : total - tax);
  const fullTax = discounted > 0n ? divideHalfUp(BigInt(tax) * BigInt(subtotal), discounted) : BigInt(tax);
  return { net: BigInt(subtotal) - (isInclusive ? fullTax : 0n), tax: fullTax };
}

function instructionFor({ token, number, sheet, groups, buyer, userId }: QuotedOrder) {
  const { currency, lines, fees, shipping, taxes } = sheet;
  const money = (amount: number | bigint) => formatMinorUnits(BigInt(amount), currency);
  const charged = ({ total, tax }: { total: number; tax: number }) => ({ total: money(total - tax), tax: money(tax) });
  const [address_1 = '', ...moreAddress] = buyer.address.split(/\s*\n\s*/);
  return {
    ...{ token, number, currency, customer_id: userId ?? 0, total: money(sheet.total_amount) },
    prices_include_tax: sheet.tax_mode === 'inclusive',
    billing: {
      ...{ email: buyer.email, first_name: buyer.firstName, last_name: buyer.lastName, company: buyer.company },
      ...{ address_1, address_2: moreAddress.join(', '), country: buyer.country ?? '', state: buyer.state ?? '' },
    },
    lines: lines.map((line, index) => {
      const { id, product_id, variation_id, title, quantity } = line;
      const full = beforeDiscounts(line, sheet.tax_mode === 'inclusive');
      const isWhole = !quantity.includes('.');
      const marks = { quote_line: id, group: groups[index], class: line.class, product_id, variation_id };
      return {
        ...{ name: isWhole ? title : `${title} × ${quantity}`, quantity: isWhole ? Number(quantity) : 1 },
        ...{ subtotal: money(full.net), subtotal_tax: money(full.tax), ...charged(line), marks },
      };
    }),
    fees: fees.map((fee) => ({ name: fee.label, ...charged(fee) })),
    shipping: shipping && { name: shipping.label, ...charged(shipping) },
    tax: {
      label: taxes.map(({ name, percent }) => (percent === null ? name : `${name} ${percent}%`)).join(' + '),
      total: money(sheet.tax_total),
      shipping: money(sheet.shipping_tax),
    },
  };
}

export const woocommerceQuoteShop = (callPlugin: CallPlugin): QuoteShop => ({
  takes,
  async placeOrder(context, order) {
    const { order_id, pay_url } = placed.parse(await callPlugin(context, 'quote-orders', instructionFor(order)));
    return { ref: refOf(order_id), payUrl: pay_url };
  },
});
