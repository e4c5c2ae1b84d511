import type { Db } from '../../../platform/database/tables.ts';
import { findCustomers } from '../../customers/index.ts';
import { findRefunded, lockImportedEntitlements } from '../../entitlements/index.ts';
import { selectActivations } from '../sites/activations.ts';
import { keyDigest } from './digests.ts';
import type { Entry } from './gather-rows.ts';

/** SQL has no empty list. */
export const rowsFor = async <Value, Row>(
  values: Value[],
  query: (values: Value[]) => { execute(): Promise<Row[]> },
): Promise<Row[]> => (values.length === 0 ? [] : query(values).execute());

const indexBy = <Row, Key>(rows: Row[], keyOf: (row: Row) => Key) => new Map(rows.map((row) => [keyOf(row), row]));

export async function activationsByLicense(db: Db, licenseIds: number[]) {
  const rows = await rowsFor(licenseIds, (ids) =>
    selectActivations(db).where('license_id', 'in', ids).orderBy('gh_activations.id'),
  );
  const grouped = new Map(licenseIds.map((id) => [id, [] as typeof rows]));
  for (const row of rows) grouped.get(row.license_id)?.push(row);
  return grouped;
}

async function readLicenses(db: Db, licenseIds: number[], lock: boolean) {
  const select = (ids: number[]) => db.selectFrom('gh_licenses').selectAll().where('id', 'in', ids).orderBy('id');
  const licenses = await rowsFor(licenseIds, select);
  if (!lock) return licenses;
  // Entitlements are always locked before their licences.
  await lockImportedEntitlements(
    db,
    licenses.map(({ entitlement_id }) => entitlement_id),
  );
  return rowsFor(licenseIds, (ids) => select(ids).forUpdate());
}

/** All that is stored about a batch's keys and hashes. */
export async function readKnown(db: Db, entries: Entry[], { lock }: { lock: boolean }) {
  const records = db.selectFrom('gh_key_records').selectAll();
  const byKey = await rowsFor(
    entries.map((entry) => entry.keyDigest),
    (digests) => records.where('key_digest', 'in', digests),
  );
  const byOrigin = await rowsFor(
    entries.flatMap(({ license }) => license?.origin ?? []),
    (origins) => records.where('origin', 'in', origins),
  );
  const keyHolders = await rowsFor(
    entries.map(({ key }) => key),
    (keys) => db.selectFrom('gh_licenses').select('id as license_id').where('license_key', 'in', keys),
  );
  const ids = [...new Set([...byKey, ...byOrigin, ...keyHolders].map(({ license_id }) => license_id))];
  const licenses = await readLicenses(db, ids, lock);
  const hashes = await rowsFor(
    entries.flatMap(({ sites }) => sites.flatMap(({ hash }) => hash || [])),
    (given) => db.selectFrom('gh_activations').select('activation_hash').where('activation_hash', 'in', given),
  );
  return {
    recordByKey: indexBy(byKey, (record) => record.key_digest),
    recordByOrigin: indexBy(byOrigin, (record): string | null | undefined => record.origin),
    licenseById: indexBy(licenses, ({ id }) => id),
    licenseByKey: indexBy(licenses, ({ license_key }) => keyDigest(license_key)),
    customers: await findCustomers(
      db,
      licenses.map(({ customer_id }) => customer_id),
    ),
    activations: await activationsByLicense(db, ids),
    isRefunded: await findRefunded(
      db,
      entries.flatMap(({ license }) => license?.order_ref ?? []),
    ),
    hashesInUse: new Set(hashes.map(({ activation_hash }) => activation_hash)),
  };
}

export type Known = Awaited<ReturnType<typeof readKnown>>;
