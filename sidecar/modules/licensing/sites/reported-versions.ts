import type { Versions } from './activations.ts';

const tidy = (version: string) => version.replace(/[^ -~]/g, '').slice(0, 100);

/** What a site says of itself is kept only as short, plain text. */
export const reportedVersions = (server: string, platform: string, product: string): Versions => ({
  server_version: tidy(server),
  platform_version: tidy(platform),
  product_version: tidy(product),
});
