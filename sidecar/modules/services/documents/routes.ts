import { z } from 'zod';
import { dataOf, httpUrl, idParams, recordId, requiredText, wholeNumber } from '../../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { invalidField, notFound, Refusal } from '../../../platform/errors.ts';
import type { FileStore } from '../../../platform/file-store.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { fileRoute, type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { uploadBody } from '../../../platform/http/upload.ts';
import { lockProduct, requireProduct } from '../../catalog/index.ts';
import { signedIn } from '../../customers/index.ts';
import { codeParams } from '../../entitlements/index.ts';
import { requireOwnEntitlement } from '../../orders/index.ts';
import { requireRow } from '../held.ts';
import { documentView, openDocuments, presentDocument } from './provisioner.ts';
import { DOCUMENT_KINDS, type Document, SHELVES, selectDocuments } from './tables.ts';

const MAX_FILE_BYTES = 256 * 1024 * 1024;
const MAX_PER_PRODUCT = 500;

const DOCUMENTS = '/v1/products/{id}/documents';
const BYTES = 'application/octet-stream';

const described = z.strictObject({
  title: requiredText(255),
  kind: z.enum(DOCUMENT_KINDS).default('document'),
  variation_id: wholeNumber(0).optional().describe('Default: every variation'),
});

type NewDocument = z.infer<typeof described> & Partial<Pick<Document, 'url' | 'file_name' | 'sha256' | 'size_bytes'>>;

async function addDocument(change: Change, productId: number, fields: NewDocument) {
  const { db, now } = change;
  const ids = (await lockProduct(db, productId)).variations.map(({ id }) => id);
  if (fields.variation_id !== undefined && !ids.includes(fields.variation_id))
    throw invalidField('variation_id', `must be a variation of product ${productId}: ${ids.join(', ')}`);
  if (
    await selectDocuments(db)
      .where('product_id', '=', productId)
      .limit(1)
      .offset(MAX_PER_PRODUCT - 1)
      .executeTakeFirst()
  )
    throw new Refusal(409, 'too_many_documents', `A product can have ${MAX_PER_PRODUCT} documents and downloads.`);
  const id = await insertedId(
    db.insertInto('gh_documents').values({ ...fields, product_id: productId, created_at: now }),
  );
  await change.audit('document.added', `product:${productId}`, { document_id: id, title: fields.title });
  return { data: presentDocument(await selectDocuments(db).where('id', '=', id).executeTakeFirstOrThrow()) };
}

const sellerRoutes = (files: FileStore): Route[] => [
  readRoute({
    path: DOCUMENTS,
    summary: "List a product's documents and downloads",
    access: 'products:read',
    params: idParams,
    query: pageQuery,
    response: pageOf(documentView),
    async handle({ db }, { params, query }) {
      const { id } = await requireProduct(db, params.id);
      return newestFirst(selectDocuments(db).where('product_id', '=', id), query, (rows) => rows.map(presentDocument));
    },
  }),
  writeRoute({
    method: 'POST',
    path: DOCUMENTS,
    summary: "Give a product's buyers a link",
    access: 'products:write',
    params: idParams,
    body: jsonBody(described.extend({ url: httpUrl })),
    status: 201,
    response: dataOf(documentView),
    handle: (change, { params, body }) => addDocument(change, params.id, body),
  }),
  writeRoute({
    method: 'POST',
    path: `${DOCUMENTS}/upload`,
    summary: "Give a product's buyers a file",
    access: 'products:write',
    params: idParams,
    query: described.extend({ file_name: requiredText(255) }),
    body: uploadBody({ mediaType: BYTES, maxBytes: MAX_FILE_BYTES, inspect: async () => undefined }),
    status: 201,
    response: dataOf(documentView),
    async handle(change, { params, query, body: { sha256, sizeBytes, path } }) {
      // Stored before the product is locked, since its sales wait for that lock.
      await requireProduct(change.db, params.id);
      await files.put(sha256, path);
      return addDocument(change, params.id, { ...query, sha256, size_bytes: sizeBytes });
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: `${DOCUMENTS}/{document_id}`,
    summary: 'Take a document or download from a product',
    access: 'products:write',
    params: idParams.extend({ document_id: recordId }),
    response: dataOf(documentView),
    async handle(change, { params: { id, document_id } }) {
      const own = selectDocuments(change.db).where('product_id', '=', id).where('id', '=', document_id);
      const document = await requireRow(own, `Document ${document_id}`);
      await change.db.deleteFrom('gh_documents').where('id', '=', document_id).execute();
      await change.audit('document.deleted', `product:${id}`, { document_id, title: document.title });
      return { data: presentDocument(document) };
    },
  }),
];

function portalRoutes(files: FileStore, kind: Document['kind']): Route[] {
  const scope = SHELVES[kind];
  const path = `/v1/me/entitlements/{code}/${scope}`;
  async function openTo(context: Context, user: WordPressUser | undefined, code: string) {
    const entitlement = await requireOwnEntitlement(context.db, signedIn(user), code, { scope, to: 'read' });
    return (await openDocuments(context, [entitlement], kind)).map(({ document }) => document);
  }

  return [
    readRoute({
      path,
      summary: `List the ${scope} that my entitlement opens now`,
      access: SIGNED_IN,
      params: codeParams,
      response: dataOf(z.array(documentView)),
      handle: async (context, { user, params }) => ({
        data: (await openTo(context, user, params.code)).map(presentDocument),
      }),
    }),
    fileRoute({
      path: `${path}/{id}/file`,
      summary: `Fetch the file of one of my ${scope}`,
      access: SIGNED_IN,
      params: codeParams.extend({ id: recordId }),
      mediaType: BYTES,
      async handle(context, { user, params }) {
        const document = (await openTo(context, user, params.code)).find(({ id }) => id === params.id);
        const content = document?.sha256 && (await files.open(document.sha256));
        if (!content) throw notFound(`File ${params.id}`);
        return { fileName: document.file_name ?? '', content };
      },
    }),
  ];
}

export const documentRoutes = (files: FileStore): Route[] => [
  ...sellerRoutes(files),
  ...DOCUMENT_KINDS.flatMap((kind) => portalRoutes(files, kind)),
];
