import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findChromium } from '../../../sidecar/cli/machine/system-packages.ts';

const LOOPBACK_ONLY = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';

const SAVED_BLOCK = `<!-- wp:fchub-memberships/restrict {"plan_slugs":"basic"} -->
<!-- wp:paragraph -->
<p>Inner</p>
<!-- /wp:paragraph -->
<!-- /wp:fchub-memberships/restrict -->`;

export function editorTests(club) {
  const { store } = club;
  const open = {};
  beforeAll(async () => {
    open.browser = await chromium.launch({ executablePath: findChromium(), args: [LOOPBACK_ONLY] });
    await store.php(`update_option('gmt_offset', 1);
      update_user_meta(1, $GLOBALS['wpdb']->prefix . 'persisted_preferences', [
      'core/edit-post' => ['welcomeGuide' => false], '_modified' => gmdate('c')]);`);
  });
  afterAll(() => open.browser?.close());

  async function edit({ id }) {
    const context = await open.browser.newContext({ viewport: { width: 1280, height: 1300 } });
    const cookies = club.headers.admin.Cookie.split('; ').map((pair) => pair.split('='));
    await context.addCookies(cookies.map(([name, value]) => ({ name, value, url: new URL(store.site.url).origin })));
    const page = await context.newPage();
    await page.goto(`${store.site.url}/wp-admin/post.php?post=${id}&action=edit`);
    return page;
  }

  const stored = ({ id }) => store.succeed('GET', `/v1/protections/resource?resource_type=post&resource_id=${id}`);

  test('the block editor sets plans, drip and teaser, and edits the blocks', async () => {
    const post = await club.publish({ content: SAVED_BLOCK });
    const page = await edit(post);
    await page.getByRole('button', { name: 'Membership', exact: true }).click();
    await page.getByLabel('Members only', { exact: true }).check();
    await page.getByLabel('Pro & <Co>').check();
    await page.getByLabel('Opens').selectOption('delayed');
    await page.getByLabel('Days', { exact: true }).fill('7');
    await page.getByLabel('Teaser').selectOption('words');
    await page.getByLabel('Words', { exact: true }).fill('900');
    await page.getByText('teaser_words must be at most 500.').first().waitFor();
    expect(await page.evaluate("wp.data.select('core/editor').isPostSavingLocked()")).toBe(true);
    await page.getByLabel('Words', { exact: true }).fill('20');
    await page.getByText('Saved. Changes').waitFor();
    expect(await stored(post)).toMatchObject({
      ...{ teaser_mode: 'words', teaser_words: 20 },
      drip: [{ plan_id: club.plans.pro, drip_type: 'delayed', drip_delay_days: 7 }],
    });

    await page.evaluate(`wp.data.dispatch('core/block-editor')
      .selectBlock(wp.data.select('core/block-editor').getBlocks()[0].clientId)`);
    await page.getByRole('button', { name: 'Who sees it' }).waitFor();
    await page.getByLabel('Pro & <Co>').check();
    await page.evaluate("wp.data.dispatch('core/editor').savePost()");
    const { content } = await club.wp('GET', `/posts/${post.id}?context=edit`);
    expect(content.raw).toBe(SAVED_BLOCK.replace('"basic"', '"basic,pro"'));
    await store.succeed('DELETE', `/v1/protections?resource_type=post&resource_id=${post.id}`);
  });

  test('the classic editor shows a protection and lifts it', async () => {
    await store.addSiteCode("add_filter('use_block_editor_for_post', '__return_false');");
    const post = await club.publish();
    const drip = [{ plan_id: club.plans.pro, drip_type: 'fixed_date', drip_date: '2099-03-01T08:30Z' }];
    await club.protect('post', post.id, { drip, action: 'redirect', redirect_url: '/join/' });
    const page = await edit(post);
    expect(await page.getByLabel('Date, in').inputValue()).toBe('2099-03-01T09:30');
    expect(await page.getByLabel('Redirect to').inputValue()).toBe('/join/');
    await page.getByLabel('Date, in').fill('2099-03-01T10:00');
    await expect.poll(() => stored(post)).toMatchObject({ drip: [{ drip_date: '2099-03-01T09:00:00.000Z' }] });
    await page.getByLabel('Members only').uncheck();
    await expect.poll(() => stored(post)).toMatchObject({ id: null, plan_ids: [] });
  });

  test('the panel is for those with the scope, and its script for the editor', async () => {
    const { id } = await club.publish({ author: club.users.author });
    const editor = async () => (await club.get('author', `/wp-admin/post.php?post=${id}&action=edit`)).text;
    expect(await editor()).toContain('"resource":null');
    await store.php(`(new WP_User(${club.users.author}))->add_cap('gatehouse_memberships_write');`);
    expect(await editor()).toContain(`"resource_id":"${id}"`);
    for (const path of ['/', '/wp-admin/edit.php'])
      expect((await club.get('admin', path)).text).not.toContain('editor.js');
  });
}
