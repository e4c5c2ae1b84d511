// Subscription 1 is sold through the API, into empty tables. The others are copies of its rows.

const CHUNK = 20_000;

const replacing = (column, ...pairs) => pairs.reduce((sql, [from, to]) => `replace(${sql}, '${from}', ${to})`, column);
const NAME = ['sub_1', "concat('sub_', seq)"];
const ORDER = ['gatehouse:1', "concat('gatehouse:', seq)"];
const EMAIL = ['buyer1@', "concat('buyer', seq, '@')"];

/** The columns that differ from the first row's. */
const COPIES = {
  customers: { id: 'seq', email: replacing('email', EMAIL) },
  subscriptions: { id: 'seq', customer_id: 'seq', token: 'md5(seq)', setup: replacing('setup', EMAIL) },
  store_subscriptions: { ref: replacing('ref', NAME) },
  own_orders: { id: 'seq', token: 'uuid()', origin: "concat('subscription:', seq, ':1')" },
  orders: { id: 'seq', ref: replacing('ref', ORDER), customer_id: 'seq' },
  order_lines: { id: 'seq', order_id: 'seq', subscription_ref: replacing('subscription_ref', NAME) },
  entitlements: {
    ...{ id: 'seq', code: "concat('PLG-', seq)", customer_id: 'seq', order_line_id: 'seq' },
    ...{ order_ref: replacing('order_ref', ORDER), subscription_ref: replacing('subscription_ref', NAME) },
  },
  licenses: { id: 'seq', license_key: 'md5(seq)', entitlement_id: 'seq', customer_id: 'seq', order_id: 'seq' },
  license_histories: { license_id: 'seq', history: replacing('history', NAME) },
  renewal_states: { entitlement_id: 'seq', state: replacing('state', NAME) },
};

export async function copySubscriptions(connection, count) {
  for (const [name, differing] of Object.entries(COPIES)) {
    const table = `wp_gh_${name}`;
    const [described] = await connection.query(`show columns from ${table} where extra not like '%generated%'`);
    const columns = described.map(({ Field }) => `\`${Field}\``);
    const values = described.map(({ Field }, index) => differing[Field] ?? columns[index]);
    for (let first = 2; first <= count; first += CHUNK) {
      const source = `(select * from ${table} order by 1 limit 1) original, seq_${first}_to_${Math.min(first + CHUNK - 1, count)}`;
      await connection.query(`insert into ${table} (${columns}) select ${values} from ${source}`);
    }
    await connection.query(`analyze table ${table}`);
  }
}
