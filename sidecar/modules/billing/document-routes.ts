import { z } from 'zod';
import { dataOf, recordId, requiredText } from '../../../shared/schemas.ts';
import { SIGNED_IN } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import { fileRoute, type Route, type RouteInput, readRoute } from '../../platform/http/route.ts';
import { refParams } from './admin-routes.ts';
import { creditNoteView, listCreditNotes } from './credit-notes.ts';
import { creditNotePdf, invoicePdf, linkedInvoicePdf, receiptPdf } from './documents.ts';
import { requireOrderOfUser } from './portal-routes.ts';

const mediaType = 'application/pdf';

function routesFor(side: 'seller' | 'user'): Route[] {
  const [base, access, whose] =
    side === 'seller'
      ? (['/v1/invoices/{ref}', 'orders:read', 'an invoice of our own'] as const)
      : (['/v1/me/invoices/{ref}', SIGNED_IN, "one of the user's invoices that Gatehouse itself issued"] as const);
  async function allowed({ db }: Context, { user, params: { ref } }: RouteInput<{ ref: string }>): Promise<string> {
    if (side === 'user') await requireOrderOfUser(db, user, ref, [{ scope: 'finances', to: 'read' }]);
    return ref;
  }
  return [
    fileRoute({
      ...{ path: `${base}/pdf`, summary: `Download ${whose}`, access, mediaType, params: refParams },
      handle: async (context, input) => invoicePdf(context, await allowed(context, input)),
    }),
    fileRoute({
      ...{
        path: `${base}/receipt`,
        summary: `Download the receipt for ${whose}`,
        access,
        mediaType,
        params: refParams,
      },
      handle: async (context, input) => receiptPdf(context, await allowed(context, input)),
    }),
    readRoute({
      ...{ path: `${base}/credit-notes`, summary: `List the credit notes of ${whose}`, access, params: refParams },
      response: dataOf(z.array(creditNoteView)),
      handle: async (context, input) => ({ data: await listCreditNotes(context.db, await allowed(context, input)) }),
    }),
    fileRoute({
      ...{ path: `${base}/credit-notes/{id}/pdf`, summary: `Download a credit note of ${whose}`, access, mediaType },
      params: refParams.extend({ id: recordId }),
      handle: async (context, input) => creditNotePdf(context, await allowed(context, input), input.params.id),
    }),
  ];
}

export const documentRoutes: Route[] = [
  ...routesFor('seller'),
  ...routesFor('user'),
  fileRoute({
    path: '/v1/invoice-links/{token}',
    summary: 'Download an invoice by the signed link in its mail',
    access: 'public',
    mediaType,
    params: z.object({ token: requiredText(64) }),
    handle: (context, { params }) => linkedInvoicePdf(context, params.token),
  }),
];
