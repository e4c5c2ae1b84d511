import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import PostalMime from 'postal-mime';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { openDataDir } from '../../sidecar/cli/demo/data-dir.ts';
import { startDemo } from '../../sidecar/cli/demo/start-demo.ts';
import { Processes } from '../../sidecar/cli/local/processes.ts';
import { randomHex } from '../../sidecar/platform/crypto.ts';
import { createClient, http } from './client.ts';
import { scratchDir } from './scratch.ts';

/** Runs PHP statements inside a site, and gives back what they return. */
export function runPhp(site, code, input) {
  return site.runScript(join(scratchDir({ 'test.php': `<?php\n${code}` }), 'test.php'), input);
}

export const basicAuth = (user, password) => ({ Authorization: `Basic ${btoa(`${user}:${password}`)}` });

async function start(processes, options) {
  const dir = scratchDir();
  const demo = await startDemo(processes, await openDataDir(dir), {
    dir,
    port: 0,
    plugins: [],
    progress() {},
    ...options,
  });
  const { info, site } = demo;
  const client = createClient({
    apiUrl: info.sidecar_url,
    storeUrl: site.url,
    apiKey: info.api_key,
    webhookSecret: info.webhook_secrets.woocommerce,
  });

  return {
    ...demo,
    ...client,
    dir,
    asAdmin: basicAuth(info.admin.username, info.admin.application_password),
    php: (code, input) => runPhp(site, code, input),
    /** Returns the options of a request with the new user's application password. */
    async addUser(name, capabilities = [], email = '') {
      const password = await runPhp(
        site,
        `$user = new WP_User(wp_create_user($input['name'], "password of {$input['name']}", $input['email']));
        array_map([$user, 'add_cap'], $input['capabilities']);
        return WP_Application_Passwords::create_new_application_password($user->ID, ['name' => 'test'])[0];`,
        { name, capabilities, email },
      );
      return { headers: basicAuth(name, password) };
    },
    /** The cookie and nonce of a signed-in browser. */
    async signIn({ username, password = `password of ${username}` }) {
      const login = await http('POST', `${site.url}/wp-login.php`, {
        body: new URLSearchParams({ log: username, pwd: password }),
      });
      const Cookie = login.headers
        .getSetCookie()
        .map((cookie) => cookie.split(';')[0])
        .join('; ');
      const nonce = await http('GET', `${site.url}/wp-admin/admin-ajax.php?action=rest-nonce`, { headers: { Cookie } });
      return { Cookie, 'X-WP-Nonce': nonce.bytes.toString() };
    },
    adminNotices: () =>
      runPhp(site, `wp_set_current_user(1); ob_start(); do_action('admin_notices'); return ob_get_clean();`),
    /** Runs all due work, moving the clock on by the given time. */
    async settle(laterMs = 0) {
      const { now } = await client.succeed('GET', '/v1/test-clock');
      await client.succeed('POST', '/v1/test-clock', { now: new Date(Date.parse(now) + laterMs).toISOString() });
    },
    async mailTo(address) {
      const names = (await readdir(site.mailDir)).filter((name) => name.endsWith('.eml')).sort();
      const mails = await Promise.all(
        names.map(async (name) => PostalMime.parse(await readFile(join(site.mailDir, name)))),
      );
      return mails.filter((mail) => mail.to.some((to) => to.address === address));
    },
    /** Adds site code until the test ends, or until the returned function is called. */
    async addSiteCode(code) {
      const path = join(site.wordpressDir, 'wp-content', 'mu-plugins', `test-${randomHex(4)}.php`);
      await writeFile(path, `<?php\n${code}`);
      const remove = () => rm(path, { force: true });
      onTestFinished(remove);
      return remove;
    },
  };
}

/** The demo's real MariaDB, WordPress and sidecar, for one suite. The suite fails if our PHP logs a problem. */
export function useStore(options = {}) {
  const processes = new Processes();
  const store = { processes };
  beforeAll(async () => {
    Object.assign(
      store,
      await start(processes, { constants: { WP_DEBUG: true, WP_DEBUG_DISPLAY: false }, ...options }),
    );
  });
  afterAll(async () => {
    await processes.stopAll();
    const log = await readFile(store.site?.errorLog, 'utf8').catch(() => '');
    expect(log.split('\n').filter((line) => /PHP .*plugins\/gatehouse\//.test(line))).toEqual([]);
  });
  return store;
}
