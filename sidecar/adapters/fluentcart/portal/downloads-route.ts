import { z } from 'zod';
import {
  type DownloadTokens,
  type NamedLicense,
  offerUpdate,
  selectDownloadable,
} from '../../../modules/licensing/index.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Context } from '../../../platform/context.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { downloadUrl } from '../public/update-actions.ts';

const download = z.object({
  license_id: z.number(),
  product_id: z.number(),
  title: z.string(),
  version: z.string().nullable(),
  url: z.string().nullable().describe('Good for five minutes. Null without a valid licence and a file'),
});

async function present(context: Context, tokens: DownloadTokens, license: NamedLicense) {
  const { id, license_key: key, product_id, product_title } = license;
  const result = await offerUpdate(context, tokens, { key, hash: '', productId: product_id });
  const offer = 'refused' in result ? undefined : result;
  const claims = offer?.releaseId && offer.packageToken && tokens.package.verify(offer.packageToken, context.now);
  // The short-lived kind of link, since a member can be removed at any moment.
  const url = claims ? await downloadUrl(context, 'fct_file', tokens.file.sign(claims, context.now)) : null;
  return { license_id: id, product_id, title: product_title, version: offer?.version || null, url };
}

/** Gives the packages without the keys, which take another scope. */
export const downloadsRoute = (tokens: DownloadTokens): Route =>
  readRoute({
    path: '/v1/me/downloads',
    summary: "List the current package of each of the signed-in user's licences",
    access: SIGNED_IN,
    query: pageQuery,
    response: pageOf(download),
    handle: (context, { user, query }) =>
      newestFirst(selectDownloadable(context.db, user as WordPressUser), query, async (licenses) => {
        const shown = [];
        for (const license of licenses) shown.push(await present(context, tokens, license));
        return shown;
      }),
  });
