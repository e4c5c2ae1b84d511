import { openAsBlob } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Command, Option } from 'commander';
import { z } from 'zod';
import { httpUrl, recordId, wholeNumber } from '../../shared/schemas.ts';
import type { Product } from '../modules/catalog/index.ts';
import {
  CHANNELS,
  MAX_RELEASE_BYTES,
  type ReleaseView,
  readZip,
  topFolderOf,
  versionText,
} from '../modules/licensing/index.ts';
import { SetupError } from '../platform/errors.ts';
import { validate } from '../platform/validate.ts';
import { connectToStore, type StoreApi, StoreUnavailable } from './store-api.ts';

// EX_TEMPFAIL of sysexits.h.
const TRY_AGAIN_STATUS = 75;

const flags = z.object({
  '--url': z
    .string({ error: 'or GATEHOUSE_URL is required' })
    .trim()
    .pipe(httpUrl.refine((url) => !/[?#@]/.test(url), 'must have no password, query or fragment')),
  '--api-key': z
    .string({ error: 'or GATEHOUSE_API_KEY is required' })
    .trim()
    .regex(/^[!-~]+$/, 'must be a key from "gatehouse keys create"'),
  '--channel': z.enum(CHANNELS).optional(),
  '--rollout': z.preprocess((value) => String(value).replace(/%$/, ''), wholeNumber(0, 100)).optional(),
  '--release-version': versionText.optional(),
});

interface Options {
  url?: string;
  apiKey?: string;
  product?: string;
  channel?: string;
  rollout?: string;
  releaseVersion?: string;
  publish: boolean;
  json?: boolean;
}

async function inspect(path: string) {
  const stats = await stat(path).catch(() => undefined);
  if (!stats?.isFile()) throw new SetupError(`${path} is not a file.`);
  if (stats.size > MAX_RELEASE_BYTES) throw new SetupError(`${path} is over ${MAX_RELEASE_BYTES / 1024 ** 2} MB.`);
  return readZip(path);
}

async function productsWithSlug(api: StoreApi, slug: string): Promise<Product[]> {
  const found: Product[] = [];
  let cursor: string | undefined;
  do {
    type Page = { data: Product[]; pagination: { next_cursor: string | null } };
    const page = await api<Page>('/products', { limit: '200', cursor });
    found.push(...page.data.filter((product) => product.slug === slug));
    cursor = page.pagination.next_cursor ?? undefined;
  } while (cursor);
  return found;
}

async function findProduct(api: StoreApi, given: string | undefined, folder: string | undefined): Promise<Product> {
  if (recordId.safeParse(given).success) return (await api<{ data: Product }>(`/products/${Number(given)}`, {})).data;
  const slug = given ?? folder;
  if (!slug) throw new SetupError('The ZIP does not hold one folder that names its product. Name it with --product.');
  const products = await productsWithSlug(api, slug);
  if (products[0] && products.length === 1) return products[0];
  const which = products.length === 0 ? 'No product has' : `Products ${products.map(({ id }) => id).join(', ')} have`;
  throw new SetupError(`${which} the slug ${JSON.stringify(slug)}. Give the product's id with --product.`);
}

function describe({ title }: Product, { version, status, channel, rollout_percent }: ReleaseView): string {
  const states = {
    offered: `is offered to ${rollout_percent}% of sites on the ${channel} channel`,
    held: 'is stored, and held back until you publish it',
    superseded: 'was released before, and a newer version has replaced it',
    withdrawn: 'was released before, and stays withdrawn',
  };
  return `${title} ${version} ${states[status]}.`;
}

async function release(path: string, options: Options): Promise<void> {
  // CI services pass a secret that is not set as an empty variable.
  const given = {
    '--url': options.url || undefined,
    '--api-key': options.apiKey || undefined,
    '--channel': options.channel,
    '--rollout': options.rollout,
    '--release-version': options.releaseVersion,
  };
  const { '--channel': channel, '--rollout': rollout, ...values } = validate(flags, given, 'options');
  const folder = topFolderOf(await inspect(path));
  const api = await connectToStore(values['--url'], values['--api-key']);
  const product = await findProduct(api, options.product, folder);

  const { data } = await api<{ data: ReleaseView & { warnings: string[] } }>(
    `/products/${product.id}/releases`,
    {
      publish: String(options.publish),
      channel,
      rollout_percent: rollout?.toString(),
      version: values['--release-version'],
    },
    await openAsBlob(path, { type: 'application/zip' }),
  );
  for (const warning of data.warnings) console.error(`gatehouse: ${warning}`);
  if ((channel ?? data.channel) !== data.channel || (rollout ?? data.rollout_percent) !== data.rollout_percent) {
    const route = `PATCH /v1/products/${product.id}/releases/${data.version}`;
    console.error(
      `gatehouse: This release was already there, and keeps its channel and rollout. Change them with ${route}.`,
    );
  }
  console.log(options.json ? JSON.stringify(data) : describe(product, data));
}

function exitIfUnavailable(error: unknown): void {
  if (!(error instanceof StoreUnavailable)) throw error;
  console.error(`gatehouse: ${error.message}\nIt is safe to run this command again.`);
  process.exitCode = TRY_AGAIN_STATUS;
}

export const releaseCommand = () =>
  new Command('release')
    .description('publish a ZIP, with the version, requirements and changelog that are in it')
    .argument('<file>', "the plugin's or theme's ZIP")
    .addOption(new Option('--url <url>', "the store's or the sidecar's address").env('GATEHOUSE_URL'))
    .addOption(new Option('--api-key <key>', 'a key with the scope products:write').env('GATEHOUSE_API_KEY'))
    .option('--product <id or slug>', "the product, when its slug is not the name of the ZIP's folder")
    .option('--channel <channel>', 'stable or beta; by default, beta for a version like 2.0-rc1')
    .option('--rollout <percent>', 'the share of sites that are offered it; by default, 100')
    .option('--release-version <version>', 'for a product that is not a WordPress plugin or theme')
    .option('--no-publish', 'store it without offering it')
    .option('--json', 'print the release as the API shows it')
    .action((path: string, options: Options) => release(path, options).catch(exitIfUnavailable));
