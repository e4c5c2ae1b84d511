import { z } from 'zod';
import { dataOf, idParams, text, wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import type { FileStore } from '../../../platform/file-store.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { uploadBody } from '../../../platform/http/upload.ts';
import { requireProduct } from '../../catalog/index.ts';
import { addRelease } from './add-release.ts';
import {
  editRelease,
  promoteRelease,
  publishRelease,
  type ReleaseName,
  rollBackTo,
  withdrawRelease,
} from './change-release.ts';
import { readHistory } from './history.ts';
import { readZip } from './read-zip.ts';
import { readChangelogs, requireRelease, selectReleases } from './releases.ts';
import { CHANNELS } from './tables.ts';
import { versionText } from './versions.ts';
import { type ReleaseView, releasePresenter, releaseView } from './view.ts';

export const MAX_RELEASE_BYTES = 256 * 1024 * 1024;

const RELEASES = '/v1/products/{id}/releases';
const releaseParams = idParams.extend({ version: versionText });
const nameIn = ({ id, version }: z.infer<typeof releaseParams>): ReleaseName => ({ productId: id, version });

const audience = z.strictObject({
  channel: z.enum(CHANNELS).optional(),
  rollout_percent: wholeNumber(0, 100).optional().describe('The share of sites that are offered it'),
});

const platformVersion = text(64)
  .regex(/^(\d+(\.\d+)*)?$/, 'must be a version like 8.1, or empty')
  .optional();

const releaseEdit = audience.extend({
  requires_php: platformVersion,
  requires_wp: platformVersion,
  tested_wp: platformVersion,
  changelog: text(500_000).optional().describe('HTML, passed to sites as it is'),
});

function actionRoute<Body>(
  verb: string,
  summary: string,
  body: z.ZodType<Body>,
  act: (change: Change, name: ReleaseName, body: Body) => Promise<ReleaseView>,
): Route {
  return writeRoute({
    method: 'POST',
    path: `${RELEASES}/{version}/${verb}`,
    summary,
    access: 'products:write',
    params: releaseParams,
    body: jsonBody(body),
    response: dataOf(releaseView),
    handle: async (change, input) => ({ data: await act(change, nameIn(input.params), input.body) }),
  });
}

const nothing = z.strictObject({});

export const releaseRoutes = (files: FileStore): Route[] => [
  readRoute({
    path: RELEASES,
    summary: "List a product's releases",
    access: 'products:read',
    params: idParams,
    query: pageQuery,
    response: pageOf(releaseView),
    async handle({ db }, { params, query }) {
      const { id } = await requireProduct(db, params.id);
      const present = releasePresenter(await readHistory(db, id));
      return newestFirst(selectReleases(db, id), query, (rows) => rows.map(present));
    },
  }),
  writeRoute({
    method: 'POST',
    path: RELEASES,
    summary: 'Upload a release ZIP and offer it to sites',
    access: 'products:write',
    params: idParams,
    query: audience.extend({
      publish: z.enum(['true', 'false']).default('true'),
      version: versionText.optional().describe('Needed when the product is not for WordPress'),
    }),
    body: uploadBody({ mediaType: 'application/zip', maxBytes: MAX_RELEASE_BYTES, inspect: readZip }),
    status: 201,
    response: dataOf(releaseView.extend({ warnings: z.array(z.string()) })),
    handle: async (change, { params, query, body }) => ({
      data: await addRelease(change, files, {
        productId: params.id,
        file: body,
        entries: body.inspection,
        version: query.version,
        publish: query.publish === 'true',
        channel: query.channel,
        rolloutPercent: query.rollout_percent,
      }),
    }),
  }),
  readRoute({
    path: `${RELEASES}/{version}`,
    summary: 'Show a release, with its changelog',
    access: 'products:read',
    params: releaseParams,
    response: dataOf(releaseView.extend({ changelog: z.string() })),
    async handle({ db }, { params }) {
      const release = await requireRelease(db, params.id, params.version);
      const changelog = (await readChangelogs(db, [release.id])).get(release.id) ?? '';
      return { data: { ...releasePresenter(await readHistory(db, params.id))(release), changelog } };
    },
  }),
  writeRoute({
    method: 'PATCH',
    path: `${RELEASES}/{version}`,
    summary: "Change a release's channel, rollout, requirements or changelog",
    access: 'products:write',
    params: releaseParams,
    body: jsonBody(releaseEdit),
    response: dataOf(releaseView),
    handle: async (change, { params, body }) => ({ data: await editRelease(change, nameIn(params), body) }),
  }),
  actionRoute('publish', 'Offer a held or withdrawn release', audience, publishRelease),
  actionRoute('promote', 'Offer a release to all sites, on the stable channel', nothing, promoteRelease),
  actionRoute('withdraw', 'Stop offering and delivering a release', nothing, withdrawRelease),
  actionRoute('rollback', 'Return to this release, and withdraw those after it', nothing, rollBackTo),
];
