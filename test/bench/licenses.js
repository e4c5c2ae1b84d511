// Licence n, its site and its hash are computed alike here and in SQL, so the load needs no list of them.

export const PRODUCT = { id: 900_001, variation: 2 };

// Far above the ids of the sample data.
const FIRST_ID = 1000;
const KEY_FACTORS = [2654435761, 2246822519, 3266489917, 668265263];
const HASH_FACTORS = KEY_FACTORS.toReversed();
const CHUNK = 100_000;

const scramble = (n, factors) =>
  factors.map((factor) => ((n * factor) % 2 ** 32).toString(16).padStart(8, '0')).join('');
const scrambleSql = (factors) =>
  `lower(concat(${factors.map((factor) => `lpad(hex(seq * ${factor} % 4294967296), 8, '0')`)}))`;

export function randomLicense(count) {
  const n = FIRST_ID + Math.floor(Math.random() * count);
  const key = scramble(n, KEY_FACTORS);
  return {
    key,
    hash: scramble(n, HASH_FACTORS),
    site: `https://${key.slice(0, 8)}.example.com`,
    email: `buyer${n}@example.com`,
  };
}

/** Each has its own customer, entitlement and activated site. */
export async function loadLicenses(connection, count) {
  const [key, now, expiry] = [scrambleSql(KEY_FACTORS), 'utc_timestamp()', 'utc_timestamp() + interval 1 year'];
  const sold = {
    customer_id: 'seq',
    product_id: PRODUCT.id,
    variation_id: PRODUCT.variation,
    status: "'active'",
    expires_at: expiry,
    updated_at: now,
  };
  const tables = {
    customers: { email: "concat('buyer', seq, '@example.com')", first_name: "'Buyer'", last_name: 'seq' },
    entitlements: {
      ...sold,
      code: "concat('PLG-', seq)",
      class: "'PLG'",
      provisioning: "'done'",
      title: "'Sample Plugin'",
      quantity: 1,
      starts_at: now,
    },
    licenses: {
      ...sold,
      license_key: key,
      entitlement_id: 'seq',
      order_id: 'seq',
      activation_limit: 5,
      activation_count: 1,
    },
    sites: { address: `concat(left(${key}, 8), '.example.com')` },
    activations: {
      license_id: 'seq',
      site_id: 'seq',
      activation_hash: scrambleSql(HASH_FACTORS),
      is_local: 0,
      last_seen_at: now,
      server_version: "'8.2.7'",
      platform_version: "'6.8'",
      product_version: "'1.0.0'",
    },
  };
  for (const [name, fields] of Object.entries(tables)) {
    const row = { id: 'seq', created_at: now, ...fields };
    for (let done = 0; done < count; done += CHUNK) {
      const numbers = `seq_${FIRST_ID + done}_to_${FIRST_ID + Math.min(done + CHUNK, count) - 1}`;
      await connection.query(
        `insert into wp_gh_${name} (${Object.keys(row)}) select ${Object.values(row)} from ${numbers}`,
      );
    }
    await connection.query(`analyze table wp_gh_${name}`);
  }
}
