import { z } from 'zod';
import { dataOf, httpUrl, requiredText } from '../../../shared/schemas.ts';
import { signedIn } from '../../modules/customers/index.ts';
import { invoicesOfUser } from '../../modules/payments/index.ts';
import { SIGNED_IN } from '../../platform/auth/scopes.ts';
import type { DataAccess } from '../../platform/context.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { plainRoute, type Route } from '../../platform/http/route.ts';
import { type Accounts, lastWord } from './accounts.ts';
import { idIn } from './wire/fields.ts';

const link = httpUrl.nullable().catch(null);

/** The links in an event expire, and those that the API gives last at least ten days more. */
export const invoiceLinksRoute = (accounts: Accounts, data: DataAccess): Route =>
  plainRoute({
    method: 'GET',
    path: '/v1/me/invoices/{ref}/links',
    summary: "Get fresh links to one of the signed-in user's invoices",
    access: SIGNED_IN,
    params: z.object({ ref: requiredText(100) }),
    response: dataOf(z.object({ url: z.string().nullable(), pdf_url: z.string().nullable() })),
    async handle({ user, params: { ref } }) {
      const { db } = data.read();
      const invoice = await invoicesOfUser(db, signedIn(user)).where('ref', '=', ref).executeTakeFirst();
      if (!invoice) throw notFound(`Invoice ${ref}`);
      const stored = { url: invoice.url, pdf_url: invoice.pdf_url };
      const paid = await db
        .selectFrom('gh_stripe_invoices')
        .select('account')
        .where('id', '=', idIn(ref))
        .executeTakeFirst();
      const account = accounts.all.find(({ name }) => name === paid?.account);
      if (!account) return { data: stored };
      try {
        const fresh = await (await accounts.clientOf(account)).invoices.retrieve(idIn(ref));
        return { data: { url: link.parse(fresh.hosted_invoice_url), pdf_url: link.parse(fresh.invoice_pdf) } };
      } catch (error) {
        // A missing or refused key is the seller's business, and the stored links may still work.
        if (lastWord(error)) return { data: stored };
        throw new Refusal(503, 'stripe_unavailable', 'Stripe is not answering. Try again shortly.');
      }
    },
  });
