import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withWpConfig } from '../../sidecar/adapters/wordpress/index.ts';
import { parseConfig, settingsIn } from '../../sidecar/platform/config/config.ts';
import { scratchDir } from '../support/scratch.ts';

describe('settings', () => {
  const GATEHOUSE_DATABASE_URL = 'mysql://shop:p%40ss@db.example:3307/wp?tls=true';

  test('have defaults, and an empty variable counts as unset', () => {
    expect(parseConfig(settingsIn({ GATEHOUSE_DATABASE_URL, GATEHOUSE_PORT: '' }))).toMatchObject({
      database: {
        host: 'db.example',
        port: 3307,
        user: 'shop',
        password: 'p@ss',
        database: 'wp',
        tls: true,
        tablePrefix: 'wp_',
      },
      host: '127.0.0.1',
      port: 8787,
      gatewayConcurrency: 20,
    });
  });

  test.each([
    ['GATEHOUSE_DATABASE_URL', 'postgres://shop:hunter2@db/wp'],
    ['GATEHOUSE_TABLE_PREFIX', 'wp_; drop'],
    ['GATEHOUSE_PORT', '99999'],
    ['GATEHOUSE_SECRET', 'hunter2'],
    ['GATEHOUSE_WORDPRESS_URL', 'shop.example'],
    ['GATEHOUSE_LOG_LEVEL', 'loud'],
    ['GATEHOUSE_GATEWAY_CONCURRENCY', '501'],
    ['STRIPE_EU_SECRET_KEY', 'pk_live_hunter2'],
    ['STRIPE_EU_WEBHOOK_SECRET', 'sk_live_hunter2'],
  ])('a bad %s is named, and its value is not repeated', (name, value) => {
    const parse = () => parseConfig({ GATEHOUSE_DATABASE_URL, [name]: value });
    expect(parse).toThrow(`${name} must`);
    expect(parse).not.toThrow(value);
  });
});

describe('wp-config.php', () => {
  const config = ({ password = "'secret'", host = "'db.example'", more = '' } = {}) => `<?php
// define('DB_NAME', 'commented_out');
/* Zoë's shop: define('DB_USER', 'nobody'); */
define( 'DB_NAME', 'shop' );
define("DB_USER", "seller");
define('DB_PASSWORD', ${password});
define('DB_HOST', ${host});
$table_prefix  = 'x7_';
${more}
require_once ABSPATH . 'wp-settings.php';
`;
  const read = (source, environment = {}, given = {}) =>
    parseConfig(withWpConfig(given, scratchDir({ 'wp-config.php': source }), environment));

  test.each([
    ['UTF-8', (text) => text],
    ['a byte-order mark and Windows line ends', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['Latin-1', (text) => Buffer.from(text, 'latin1')],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('is read when saved with %s', (_name, save) => {
    expect(read(save(config())).database).toMatchObject({
      database: 'shop',
      user: 'seller',
      password: 'secret',
      host: 'db.example',
      port: 3306,
      tablePrefix: 'x7_',
    });
  });

  test.each([
    [String.raw`'it\'s \\ a $ecret); #@/%'`, String.raw`it's \ a $ecret); #@/%`],
    [String.raw`'a\nb'`, String.raw`a\nb`],
    [String.raw`"a\$b\"c"`, 'a$b"c'],
    ["''", ''],
    ["'a' . 'b'", 'ab'],
    ["getenv('PASSWORD')", 'from-env'],
    ["getenv('UNSET') ?: 'fallback'", 'fallback'],
    ["$_ENV['UNSET'] ?? $_SERVER['PASSWORD']", 'from-env'],
    ["getenv_docker('PASSWORD', 'example')", 'from-env'],
    ["getenv_docker('UNSET', 'example')", 'example'],
  ])('the password %s is understood', (password, expected) => {
    expect(read(config({ password }), { PASSWORD: 'from-env' }).database.password).toBe(expected);
  });

  test.each([
    ['127.0.0.1:3307', { host: '127.0.0.1', port: 3307 }],
    ['localhost:/run/db.sock', { socketPath: '/run/db.sock' }],
    [':/run/db.sock', { socketPath: '/run/db.sock' }],
    ['[::1]:3307', { host: '::1', port: 3307 }],
  ])('the host %s is understood', (host, expected) => {
    expect(read(config({ host: `'${host}'` })).database).toMatchObject(expected);
  });

  test('gives the public address, the secret and TLS', () => {
    const secret = 's'.repeat(32);
    const more = `defined('WP_HOME') || define('WP_HOME', 'https://shop.example/');
      if (!defined('GATEHOUSE_SECRET')) { define('GATEHOUSE_SECRET', '${secret}'); }
      define('MYSQL_CLIENT_FLAGS', MYSQLI_CLIENT_SSL);`;
    expect(read(config({ more }))).toMatchObject({
      publicUrl: 'https://shop.example',
      pairingSecret: secret,
      database: { tls: true },
    });
  });

  test('with a stray byte keeps an accented password, and one in another encoding is not guessed at', () => {
    const source = config({ password: "'pässword'" });
    expect(read(Buffer.concat([Buffer.from(`${source}// `), Buffer.of(0xe9)])).database.password).toBe('pässword');
    expect(() => read(Buffer.from(source, 'latin1'))).toThrow(/DB_PASSWORD in .* is not UTF-8/);
  });

  test('is found one folder up', () => {
    const dir = scratchDir({ 'wp-config.php': config(), 'public/wp-settings.php': '' });
    expect(withWpConfig({}, join(dir, 'public'), {}).GATEHOUSE_TABLE_PREFIX).toBe('x7_');
  });

  test('is not guessed at where only running it would tell, and the environment then stands in', () => {
    const source = config().replace('// define', "if (is_live()) define('DB_NAME', 'live'); //");
    expect(() => read(source)).toThrow(/does not set DB_NAME .* Set GATEHOUSE_DATABASE_URL/);
    expect(read(source, {}, { GATEHOUSE_DATABASE_URL: 'mysql://a:b@c/d' }).database).toMatchObject({
      database: 'd',
      tablePrefix: 'x7_',
    });
  });

  test('and the environment together give any number of Stripe accounts', () => {
    const more = "define('STRIPE_BR_SECRET_KEY', 'sk_old'); define('STRIPE_BR_WEBHOOK_SECRET', 'whsec_br');";
    const given = settingsIn({
      STRIPE_BR_SECRET_KEY: 'sk_new ',
      STRIPE_EU_WEST_WEBHOOK_SECRET: 'whsec_eu',
      STRIPE_EU_WEST_CURRENCY: 'eur',
      STRIPE_DEFAULT_CURRENCY: 'of other software',
      STRIPE_LLC_SECRET_KEY: '',
    });
    expect(read(config({ more }), {}, given).stripeAccounts).toEqual([
      {
        name: 'br',
        secretKey: 'sk_new',
        webhookSecret: 'whsec_br',
        billingEntity: 'middag_br',
        currency: 'BRL',
        country: 'BR',
      },
      { name: 'eu_west', webhookSecret: 'whsec_eu', billingEntity: 'middag_eu_west', currency: 'EUR' },
    ]);
  });

  test('that is missing or broken is reported', () => {
    expect(() => withWpConfig({}, scratchDir(), {})).toThrow('there is no wp-config.php');
    expect(() => read(config({ password: "'a' 'hunter2'" }))).toThrow(/syntax error on line 6\.$/);
  });
});
