import { z } from 'zod';
import { type EntitlementClass, entitlementClass, requiredText } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { readSetting } from '../../platform/settings.ts';
import type { StoredReport } from './report.ts';

export const MAPPING_SETTING = 'product_mapping';

export const mappingRules = z
  .array(
    z.strictObject({
      label: requiredText(200).describe("A category's or tag's slug, or a product type"),
      class: entitlementClass,
    }),
  )
  .max(200)
  .describe('The first rule whose label the product has decides');
export type MappingRules = z.infer<typeof mappingRules>;

// The product type `subscription` is not listed: it may be a plugin that is owed keys, so the admin must be asked.
const DEFAULT_LABELS: Array<[EntitlementClass, string[]]> = [
  ['PLG', ['plugin', 'plugins', 'wordpress-plugin', 'wordpress-plugins']],
  ['ENV', ['hosting', 'managed-hosting']],
  ['SVC', ['consulting', 'development', 'project', 'projects', 'service', 'services']],
  ['AFL', ['affiliate', 'affiliates', 'partner', 'partners']],
  ['EDU', ['training', 'course', 'courses', 'mentoring']],
  ['ORD', ['generic']],
];

const DEFAULT_RULES: MappingRules = DEFAULT_LABELS.flatMap(([name, labels]) =>
  labels.map((label) => ({ label, class: name })),
);

export async function readMapping(db: Db): Promise<MappingRules> {
  return JSON.parse((await readSetting(db, MAPPING_SETTING)) ?? 'null') ?? DEFAULT_RULES;
}

/** WordPress percent-encodes slugs in other scripts, and sellers type a category's name as often as its slug. */
function plainLabel(label: string): string {
  const decoded = label.replace(/(%[0-9a-f]{2})+/gi, (bytes) =>
    Buffer.from(bytes.replaceAll('%', ''), 'hex').toString(),
  );
  return decoded
    .normalize()
    .toLowerCase()
    .replace(/[\s_]+/g, '-');
}

/** The class of a product for which the seller has chosen none. */
export function classify(report: StoredReport | undefined, rules: MappingRules) {
  if (report?.class) return { class: report.class, class_from: 'store' } as const;
  const labels = new Set(report?.labels.map(plainLabel));
  const rule = rules.find(({ label }) => labels.has(plainLabel(label)));
  return rule
    ? ({ class: rule.class, class_from: 'mapping' } as const)
    : ({ class: 'ORD', class_from: 'default' } as const);
}
