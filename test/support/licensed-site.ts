import { copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { installBuyerSite } from '../../sidecar/cli/demo/buyer-site.ts';
import { readFolder, replaceFolder, zipFiles } from '../../sidecar/cli/files.ts';
import { Processes } from '../../sidecar/cli/local/processes.ts';
import { signIn } from './browser-session.ts';
import { GATEHOUSE } from './commands.ts';
import { scratchDir } from './scratch.ts';
import { runPhp } from './store.ts';

const PASSWORD = 'buyer-password';

const SOURCES = {
  plugin: (slug, version, lines) => ({
    [`${slug}.php`]: `<?php\n/*\nPlugin Name: Acme Forms\nVersion: ${version}\n*/\n${lines}`,
  }),
  theme: (_slug, version, lines) => ({
    'style.css': `/*\nTheme Name: Acme Look\nVersion: ${version}\n*/`,
    'index.php': '<?php wp_head(); echo acme_look_license()->status(); wp_footer();',
    'functions.php': `<?php\n${lines}`,
  }),
};

/** Does what a seller does: runs `gatehouse client`, pastes its lines, and publishes version 1.1.0. */
async function makeProduct(store, storeUrl, type, slug) {
  const { id } = await store.addProduct({ slug, description: '<p>About it.</p><script>alert(1)</script>' });
  const files = Object.entries(SOURCES[type](slug, '1.0.0', '')).map(([name, text]) => [`${slug}/${name}`, text]);
  const dir = join(scratchDir(Object.fromEntries(files)), slug);
  const command = [GATEHOUSE, 'client', dir, '--store', storeUrl, '--product', String(id), '--namespace', 'Acme'];
  const [lines] = /^function .*^\w+\(\);/ms.exec(await new Processes().run('client', command));
  async function build(version, edit = (text) => text) {
    const sources = SOURCES[type](slug, version, edit(lines.replace("'file'", "'beta' => true, 'file'")));
    for (const [name, text] of Object.entries(sources)) await writeFile(join(dir, name), text);
    return dir;
  }
  const publish = async (version) =>
    store.succeed('POST', `/v1/products/${id}/releases`, await zipFiles(await readFolder(await build(version))));
  await publish('1.1.0');
  await store.enableLicensing(id, { changelog: '<h4>What is new</h4>' });
  return {
    id,
    type,
    slug,
    build,
    publish,
    handle: type === 'theme' ? slug : `${slug}/${slug}.php`,
    name: `gatehouse-${slug}-${id}`,
    screen: `${type === 'theme' ? 'themes' : 'options-general'}.php?page=gatehouse-${slug}-${id}`,
    api: `${slug.replace('-', '_')}_license()`,
  };
}

/** A buyer's WordPress with a plugin and a theme that carry the client, and call the store at `storeUrl`. */
export function useLicensedSite(store, storeUrl) {
  const php = (code, input) => runPhp(buyer.site, code, input);
  const content = (...path) => join(buyer.site.wordpressDir, 'wp-content', ...path);
  const buyer = {
    php,
    content,
    signIn: (user) => signIn(buyer.site.url, user, PASSWORD),
    install: async (product, edit) =>
      replaceFolder(await product.build('1.0.0', edit), content(`${product.type}s`, product.slug)),
    /** Both products at version 1.0.0, with nothing stored. */
    async reset() {
      await rm(content('mu-plugins', 'case.php'), { force: true });
      for (const product of [buyer.plugin, buyer.theme]) await buyer.install(product);
      await php(
        `global $wpdb; $wpdb->query("DELETE FROM $wpdb->options WHERE option_name RLIKE 'gatehouse-|transient_update_[pt]'");
        update_option('home', $siteUrl);`,
      );
    },
    addSiteCode: (code) => writeFile(content('mu-plugins', 'case.php'), `<?php\n${code}`),
    state: ({ api }) =>
      php(`return ['status' => ${api}->status(), 'isValid' => ${api}->isValid()] + ${api}->details();`),
    /** Calls the seller's API, and gives the error's code or null. */
    attempt: ({ api }, method, ...args) =>
      php(`$error = ${api}->${method}(...$input['args']); return $error ? $error->get_error_code() : null;`, { args }),
    /** Moves every stored time back, since WordPress has no clock to move forward, and runs the cron event. */
    wait: ({ name }, hours) =>
      php(`foreach (['license', 'offer', 'failures'] as $option) {
          $value = get_option("${name}-$option", []);
          foreach (preg_grep('/_(at|by)$/', array_keys(array_filter($value))) as $time) $value[$time] -= ${hours * 3600};
          update_option("${name}-$option", $value);
        }
        do_action('${name}-check');`),
    /** Has WordPress look for updates, and gives the one that it lists. */
    listedUpdate: ({ type, handle }) =>
      php(`wp_clean_${type}s_cache(); wp_update_${type}s();
        return get_site_transient('update_${type}s')->response['${handle}'] ?? null;`),
    upgrade: ({ type, handle, slug }) =>
      php(`require_once ABSPATH . 'wp-admin/includes/class-wp-upgrader.php';
        $skin = new WP_Ajax_Upgrader_Skin();
        (new ${type}_Upgrader($skin))->bulk_upgrade(['${handle}']);
        $file = WP_CONTENT_DIR . '/${type}s/${type === 'theme' ? `${slug}/style.css` : handle}';
        return ['version' => get_file_data($file, ['Version'])[0], 'error' => $skin->get_error_messages()];`),
  };

  beforeAll(async () => {
    buyer.plugin = await makeProduct(store, storeUrl, 'plugin', 'acme-forms');
    buyer.theme = await makeProduct(store, storeUrl, 'theme', 'acme-look');
    buyer.site = await installBuyerSite(store.processes, store, join(store.dir, 'buyer'));
    await copyFile(new URL('../fixtures/client/buyer.php', import.meta.url), content('mu-plugins', 'buyer.php'));
    await buyer.site.addPlugin(await buyer.plugin.build('1.0.0'));
    await buyer.install(buyer.theme);
    await php(`switch_theme('acme-look');
      wp_set_password('${PASSWORD}', 1);
      wp_insert_user(['user_login' => 'editor', 'user_pass' => '${PASSWORD}', 'role' => 'editor']);`);
    await buyer.site.serve();
    buyer.admin = await buyer.signIn('admin');
  });
  afterAll(async () => {
    const log = await readFile(buyer.site?.errorLog, 'utf8').catch(() => '');
    expect(log.split('\n').filter((line) => /gatehouse-client|Fatal|Undefined/.test(line))).toEqual([]);
  });
  return buyer;
}
