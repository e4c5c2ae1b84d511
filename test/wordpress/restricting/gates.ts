import { beforeAll, expect, test } from 'vitest';

const MENU = `$menu = wp_create_nav_menu('Main');
$ids = [];
foreach ($input['items'] as $name => $parent) {
    $ids[$name] = wp_update_nav_menu_item($menu, 0, ['menu-item-title' => "item-$name", 'menu-item-status' => 'publish',
        'menu-item-url' => "https://links.example/$name", 'menu-item-parent-id' => $ids[$parent] ?? 0]);
}
array_map(fn ($copy) => wp_delete_post($copy->ID, true), get_posts(['post_type' => 'wp_navigation']));
return $ids;`;

// From version 6.3, an empty navigation block stores a copy of the classic menu. Before, only the editor made one.
const SHOW_MENU = `add_action('wp_footer', function () {
    $link = function ($item) use (&$link) {
        $below = array_map($link, wp_list_filter(wp_get_nav_menu_items('Main'), ['menu_item_parent' => $item->ID]));
        $attributes = ['label' => $item->title, 'url' => $item->url, 'className' => "menu-item-$item->ID"];
        return get_comment_delimited_block_content($below ? 'core/navigation-submenu' : 'core/navigation-link', $attributes, implode($below));
    };
    if (!isset($_GET['block'])) return wp_nav_menu(['menu' => 'Main']);
    if (class_exists('WP_Navigation_Fallback')) return print do_blocks('<!-- wp:navigation /-->');
    remove_all_filters('wp_get_nav_menu_items');
    $links = array_map($link, wp_list_filter(wp_get_nav_menu_items('Main'), ['menu_item_parent' => 0]));
    echo do_blocks(get_comment_delimited_block_content('core/navigation', [], implode($links)));
});`;

export function gateTests(club) {
  const { get, protect, statusesOf, store } = club;
  const pages = {};

  beforeAll(async () => {
    const add = (slug, parent) => club.publish({ slug, title: slug, parent, content: `Body of ${slug}zz` }, 'pages');
    pages.club = await add('club');
    for (const slug of ['lesson', 'faq', 'урок']) pages[slug] = await add(slug, pages.club.id);
    for (const slug of ['clubhouse', 'join']) pages[slug] = await add(slug);
  });

  test('a prefix locks every spelling of its paths, and no neighbour', async () => {
    await protect('url_pattern', '/club/*', { exclusions: ['/club/faq'], message: 'Join {plan_names}' });
    const locked = [
      ...['/club', '/club/', '/CLUB/Lesson', '/%63lub/lesson/', '//club//lesson//', '/index.php/club/lesson/'],
      ...['/club%2Flesson', '/club/missing', '/club/lesson/feed/', '/club/lesson/embed/', '/?pagename=club/lesson'],
      ...[`/?page_id=${pages.lesson.id}`, `/club/faq/?page_id=${pages.lesson.id}`],
    ];
    expect(await statusesOf('guest', locked)).toEqual(locked.map(() => 403));
    expect(await statusesOf('guest', ['/clubhouse/', '/club/faq/', '/'])).toEqual([200, 200, 200]);

    const [refused, opened] = await Promise.all([get('basic', '/club/lesson/'), get('pro', '/club/lesson/')]);
    expect([refused.status, refused.text]).toEqual([403, expect.stringContaining('Join Pro &amp; &lt;Co&gt;')]);
    expect(opened.text).toContain('Body of lessonzz');
    for (const answer of [refused, opened]) expect(answer.headers.get('cache-control')).toContain('no-store');
  });

  test('a page under a locked path is closed to REST and to search', async () => {
    await protect('url_pattern', '/club/*');
    const asked = async (who, path) => (await get(who, `/wp-json/wp/v2/${path}`)).text;
    expect(await asked('guest', 'pages')).not.toContain('lessonzz');
    expect(await asked('guest', 'pages')).toContain('clubhousezz');
    expect(await asked('pro', 'pages')).toContain('lessonzz');
    expect(await asked('guest', 'search?search=lessonzz')).toBe('[]');
    expect(await asked('pro', 'search?search=lessonzz')).toContain('lesson');
  });

  test('an exact pattern comes before a prefix, and that before a regular expression', async () => {
    const basic = { plan_ids: [club.plans.basic] };
    await protect('url_pattern', '/club/УРОК/', basic);
    await protect('url_pattern', '/club/*');
    await protect('url_pattern', '~^/club~', basic);
    const paths = ['/club/урок/', '/club/lesson/', '/clubhouse/'];
    expect(await statusesOf('basic', paths)).toEqual([200, 403, 200]);
    expect(await statusesOf('guest', paths)).toEqual([403, 403, 403]);
  });

  test('redirects end somewhere', async () => {
    await protect('url_pattern', '/*', { action: 'redirect', redirect_url: '/join/' });
    expect((await get('guest', '/club/')).location).toBe(`${store.site.url}/join/`);
    expect(await statusesOf('guest', ['/join/', '/wp-login.php', '/wp-json/'])).toEqual([200, 200, 200]);

    await protect('url_pattern', '/join', { action: 'redirect', redirect_url: '/club/' });
    expect(await statusesOf('guest', ['/join/', '/club/'])).toEqual([403, 403]);
  });

  test('the login action sends a guest to sign in, and back', async () => {
    await protect('url_pattern', '/club', { action: 'login' });
    const login = new URL((await get('guest', '/club/')).location);
    expect([login.pathname, login.searchParams.get('redirect_to')]).toEqual(['/site/wp-login.php', pages.club.link]);
    expect((await get('stranger', '/club/')).status).toBe(403);
  });

  test.each([
    ['search', ['/?s=body', '/search/body/'], '/'],
    ['author:1', ['/author/admin/', '/?author=1', '/author/admin/feed/'], '/author/author/'],
    ['author', ['/author/author/'], '/'],
    ['date', [`/${new Date().getFullYear()}/`], '/'],
    ['post_type_archive:course', ['/?post_type=course'], '/?post_type=event'],
    ['front_page', ['/'], '/?s=body'],
    ['blog_page', ['/'], '/join/'],
    ['*', ['/', '/?s=body'], '/join/'],
  ])('the special page %s is locked', async (id, locked, open) => {
    await store.addSiteCode(`add_action('init', fn () => array_map(
      fn ($type) => register_post_type($type, ['public' => true, 'has_archive' => true]), ['course', 'event']));`);
    await protect('special_page', id);
    expect(await statusesOf('guest', [...locked, open])).toEqual([...locked.map(() => 403), 200]);
    expect((await get('pro', locked[0])).status).toBe(200);
  });

  test('a special page can leave out the locked posts instead', async () => {
    const hits = async () => (await get('guest', '/?s=club')).text.match(/<h2.*?<\/h2>/gs).join();
    await protect('page', pages.clubhouse.id);
    expect(await hits()).toContain('/clubhouse/');
    await protect('special_page', 'search', { action: 'filter_results' });
    expect(await hits()).not.toContain('/clubhouse/');
    expect(await hits()).toContain('/club/');
  });

  test('patterns, special pages and menu rules cost a page no query', async () => {
    await store.addSiteCode(
      "add_action('shutdown', fn () => isset($_GET['count']) && print 'queries:' . get_num_queries());",
    );
    const count = async () => /queries:(\d+)/.exec((await get('basic', '/?count')).text)[1];
    await protect('post', 1);
    await count();
    const before = await count();
    await Promise.all([protect('url_pattern', '/club/*'), protect('special_page', 'date'), protect('menu_item', '*')]);
    expect(await count()).toBe(before);
  });

  test('menu items follow their visibility, and take their children along', async () => {
    const visibilities = ['members_only', 'non_members_only', 'specific_plans', 'logged_in', 'logged_out'];
    const items = { ...Object.fromEntries(visibilities.map((name) => [name, ''])), swapped: '', open: '' };
    const ids = await store.php(MENU, { items: { ...items, child: 'specific_plans', grandchild: 'child' } });
    for (const visibility of visibilities) await protect('menu_item', ids[visibility], { visibility });
    await protect('menu_item', ids.swapped, { replacement_text: 'Join <now>', replacement_url: '/join/' });
    await store.addSiteCode(SHOW_MENU);

    for (const path of ['/join/', '/join/?block']) {
      await get('guest', path);
      const linksIn = ({ text }) => [...new Set(text.match(/(?<=links\.example\/)\w+/g))].sort().join(' ');
      const seenBy = (who) => get(who, path).then(linksIn);
      expect(await Promise.all(['guest', 'stranger', 'basic', 'pro'].map(seenBy))).toEqual([
        'logged_out non_members_only open',
        'logged_in non_members_only open',
        'logged_in members_only open',
        'child grandchild logged_in members_only open specific_plans swapped',
      ]);
      expect((await get('guest', path)).text).toMatch(/\/site\/join\/"[^>]*>(<span[^>]*>)?Join &lt;now&gt;/);
    }
    const imported = await club.wp('GET', '/menu-items?context=view');
    expect(imported.map(({ classes }) => classes)).toEqual(Object.values(ids).map((id) => [`menu-item-${id}`]));
  });
}
