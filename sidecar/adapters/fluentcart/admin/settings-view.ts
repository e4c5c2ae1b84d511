import { z } from 'zod';
import { isBundle } from '../../../modules/catalog/index.ts';
import {
  DEFAULT_SETTINGS,
  findLicenseSettings,
  findRelease,
  readKeyPool,
  releaseFileName,
  variationTerms,
} from '../../../modules/licensing/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { previewProduct } from '../store/products.ts';
import { VALIDITY_UNITS } from './settings-input.ts';

const text = z.string();

export const settingsView = z.object({
  settings: z.object({
    enabled: text,
    version: text,
    global_update_file: z.object({ id: text, driver: text, path: text, url: text }),
    variations: z.array(
      z.object({
        variation_id: z.number(),
        title: text,
        activation_limit: z.union([z.number(), z.literal('')]),
        validity: z.object({ unit: z.enum(VALIDITY_UNITS), value: z.number() }),
        has_default_terms: z.literal(true).optional().describe('Present until terms are saved for the variation'),
        media: z.array(z.unknown()),
        subscription_info: text,
        setup_fee_info: text,
      }),
    ),
    wp: z.object({
      is_wp: text,
      readme_url: text,
      banner_url: text,
      icon_url: text,
      required_php: text,
      required_wp: text,
    }),
    prefix: text,
    changelog: text,
    license_keys: text,
  }),
  is_bundle_product: z.boolean(),
});

const yesOrNo = (flag: boolean) => (flag ? 'yes' : 'no');

export async function presentSettings(db: Db, productId: number): Promise<z.infer<typeof settingsView>> {
  const product = await previewProduct(db, productId);
  if (!product) throw notFound(`Product ${productId}`);
  const settings = (await findLicenseSettings(db, productId)) ?? DEFAULT_SETTINGS;
  const { version, prefix, changelog, readme_url, banner_url, icon_url, required_php, required_wp } = settings;
  const release = await findRelease(db, productId, version);
  const path = release ? releaseFileName(product.slug, release) : '';

  // Pictures and prices are the store's, so those fields are present for clients' sake and empty.
  const variations = product.variations.map(({ id, title }) => {
    const terms = variationTerms(settings, id);
    const activation_limit = terms.activation_limit || ('' as const);
    const has_default_terms = settings.variations.includes(terms) ? undefined : (true as const);
    return {
      ...terms,
      title,
      activation_limit,
      has_default_terms,
      media: [],
      subscription_info: '',
      setup_fee_info: '',
    };
  });
  return {
    settings: {
      enabled: yesOrNo(settings.enabled && !isBundle(product)),
      version,
      global_update_file: { id: String(release?.id ?? ''), driver: 'local', path, url: '' },
      variations,
      wp: { is_wp: yesOrNo(settings.is_wp), readme_url, banner_url, icon_url, required_php, required_wp },
      prefix,
      changelog,
      license_keys: (await readKeyPool(db, productId)).join('\n'),
    },
    is_bundle_product: isBundle(product),
  };
}
