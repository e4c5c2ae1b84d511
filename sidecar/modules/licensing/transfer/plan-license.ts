import type { License } from '../tables.ts';
import { keyDigest } from './digests.ts';
import type { Entry } from './gather-rows.ts';
import type { ImportedLicense } from './import-row.ts';
import { planSites, type SeenSites, type SitePlan } from './plan-sites.ts';
import { givenTerms, planTerms, storedTerms, type Terms } from './plan-terms.ts';
import type { Known } from './read-known.ts';
import type { KeyRecord } from './tables.ts';

/** The `imported` column of a key's record. */
interface Imported {
  terms: Terms;
  sites: SeenSites;
}

interface Writes {
  entry: Entry;
  sites: SitePlan;
  record: Omit<KeyRecord, 'license_id'>;
  warnings: string[];
}

export type Creation = Writes & { outcome: 'created'; license: ImportedLicense };
export type Revision = Writes & {
  outcome: 'updated' | 'unchanged';
  stored: License;
  changes: Terms;
  hasNewKey: boolean;
  previous: KeyRecord | undefined;
};
export type Plan =
  | Creation
  | Revision
  | { entry: Entry; outcome: 'failed'; error: string }
  | { entry: Entry; outcome: 'unchanged' | 'withdrawn'; warnings: string[]; sites?: SitePlan };

const toJson = (imported: Imported) => JSON.stringify(imported);

function planCreation(entry: Entry, known: Known): Plan {
  const { license } = entry;
  const sites = planSites(entry.sites, [], [], known.hashesInUse);
  // Only in a dry run, where the earlier batch that brought this licence wrote nothing.
  if (!license) return { entry, outcome: 'unchanged', sites, warnings: sites.warnings };
  const imported = toJson({ terms: { ...givenTerms(license), status: license.status ?? 'usable' }, sites: sites.seen });
  const record = { key_digest: entry.keyDigest, origin: license.origin ?? null, imported };
  const creation = { entry, outcome: 'created', license, sites, record, warnings: sites.warnings } as const;
  const { order_ref, product, status } = license;
  if (!order_ref || status === 'disabled' || !known.isRefunded(order_ref, product.id)) return creation;
  const warnings = [...sites.warnings, `Order ${order_ref} has been refunded, so the licence is disabled.`];
  return { ...creation, license: { ...license, status: 'disabled' }, warnings };
}

function sitesLeftBehind({ license, sites }: Entry, imported: Imported, active: string[]): string[] {
  // A file may list only some of a licence's sites; a system read in place lists them all.
  if (!license?.origin) return [];
  const [listed, seen] = [new Set(sites.map(({ site }) => site.address)), new Map(imported.sites)];
  return active
    .filter((address) => seen.has(address) && !listed.has(address))
    .map((address) => `${address} is no longer active in the source. It keeps its seat until it is deactivated here.`);
}

function planRevision(entry: Entry, known: Known, stored: License, previous: KeyRecord | undefined): Revision {
  const given = entry.license ? givenTerms(entry.license) : {};
  const imported: Imported = previous?.imported ? JSON.parse(previous.imported) : { terms: given, sites: [] };
  const email = known.customers.get(stored.customer_id)?.email;
  const { changes, warnings } = planTerms(imported.terms, given, storedTerms(stored, email));

  // Once the key is regenerated here, an old hash must not come back: it would reveal the new key.
  const recordedKey = previous?.key_digest ?? entry.keyDigest;
  const keyStands = keyDigest(stored.license_key) === recordedKey;
  const hasNewKey = keyStands && recordedKey !== entry.keyDigest;
  const activations = known.activations.get(stored.id) ?? [];
  const sites = planSites(keyStands ? entry.sites : [], imported.sites, activations, known.hashesInUse);
  const hasChanges = hasNewKey || Object.keys(changes).length + sites.added.length + sites.rehashed.length > 0;
  return {
    entry,
    outcome: hasChanges ? 'updated' : 'unchanged',
    stored,
    changes,
    hasNewKey,
    sites,
    previous,
    record: {
      key_digest: hasNewKey ? entry.keyDigest : recordedKey,
      origin: entry.license?.origin ?? previous?.origin ?? null,
      imported: toJson({ terms: { ...imported.terms, ...changes }, sites: sites.seen }),
    },
    warnings: [
      ...warnings,
      ...sites.warnings,
      ...sitesLeftBehind(
        entry,
        imported,
        activations.map(({ address }) => address),
      ),
    ],
  };
}

/** Decides what an import does with one licence, given what is stored. */
export function planLicense(entry: Entry, known: Known): Plan {
  const { license } = entry;
  const holder = known.licenseByKey.get(entry.keyDigest);
  const ofKey = known.recordByKey.get(entry.keyDigest);
  const record = known.recordByOrigin.get(license?.origin) ?? ofKey;
  if (!record && !holder) return planCreation(entry, known);

  const stored = record?.imported ? known.licenseById.get(record.license_id) : holder;
  if (!stored) return { entry, outcome: 'withdrawn', warnings: [] };
  const other = holder?.id ?? ofKey?.license_id ?? stored.id;
  if (other !== stored.id) return { entry, outcome: 'failed', error: `The key is, or was, that of licence ${other}.` };
  if (license && license.product.id !== stored.product_id) {
    const error = `The key is already that of licence ${stored.id}, which is for product ${stored.product_id}.`;
    return { entry, outcome: 'failed', error };
  }
  // A file never changes a licence that was issued here: it may be an export from long ago.
  if (!record?.imported && !license?.origin) return { entry, outcome: 'unchanged', warnings: [] };

  const revision = planRevision(entry, known, stored, record);
  const wasRegenerated = !holder && revision.outcome === 'unchanged';
  return wasRegenerated ? { entry, outcome: 'withdrawn', warnings: revision.warnings } : revision;
}
