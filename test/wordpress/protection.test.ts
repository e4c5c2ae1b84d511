import { copyFile, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { protectionFixture, rule, usePaidSite } from '../support/paid-site.ts';

const site = usePaidSite();
const REST = '/wp-json/wp/v2';
const [viewers, ids, gold] = [{}, {}, {}];

const BODY = `One two three <b>four</b> "five" C:\\six<!--more--> SECRET <iframe src="/x"></iframe>`;
const paragraph = (text) => `<!-- wp:paragraph --><p>${text}</p><!-- /wp:paragraph -->`;
const MORE_BLOCK = '<!-- wp:more --><!--more--><!-- /wp:more -->';

beforeAll(async () => {
  Object.assign(viewers, await site.addViewers({ member: 'subscriber', outsider: 'subscriber', editor: 'editor' }));
  const locked = { post_content: BODY, post_excerpt: 'By hand' };
  const posts = {
    teased: locked,
    saved: locked,
    talk: { post_content: 'Free', comments: ['CHAT'] },
    paid: { post_content: 'SECRET', comments: ['PAIDCHAT'] },
    blocks: { post_content: `${paragraph('Lead')}${MORE_BLOCK}${paragraph('SECRET')}` },
    grouped: {
      post_content: `${paragraph('Lead')}<!-- wp:group -->${paragraph('SECRET')}${MORE_BLOCK}<!-- /wp:group -->`,
    },
    coded: { post_content: 'Lead [caption]SECRET <!--more--> SECRET[/caption] on and on' },
    nested: {
      post_content: 'Lead on [fchub_restrict][fchub_restrict]a[/fchub_restrict] SECRET[/fchub_restrict] and on',
    },
    unclosed: { post_content: 'Lead [fchub_restrict] SECRET<!--more--> on' },
    short: { post_content: 'Lead on SECRET SECRET' },
    sealed: { post_content: 'SECRET<!--more-->', post_password: 'word' },
    plans: { post_type: 'page', post_content: 'SECRET' },
  };
  Object.assign(ids, await site.addPosts(posts));
  const lockedSlugs = Object.keys(posts).filter((slug) => !['talk', 'plans'].includes(slug));
  const rules = lockedSlugs.map((slug) => rule('post', ids[slug]));
  Object.assign(gold, await site.addPlan('Gold <i>[x]', rules));
  await site.grant(viewers.member, gold);
});

async function configure(settings, defaults) {
  await site.configure(settings);
  onTestFinished(() => site.configure(defaults));
}

async function protect(type, id, fields) {
  await site.protect(type, id, fields);
  onTestFinished(() => site.sql('delete from wp_gh_protections'));
}

const fetchPost = async (slug, viewer) => (await site.visit(`${REST}/posts/${ids[slug]}`, viewer)).body;
const textOf = (html) => html.replace(/<[^>]*>/g, '').trim();
const teaserOf = ({ content }) => textOf(content.rendered.split('<div class="gatehouse-notice')[0]);

test.each([
  ['teased', { teaser_mode: 'none' }, '', ''],
  ['teased', { teaser_mode: 'excerpt' }, 'By hand', 'By hand'],
  ['teased', { teaser_mode: 'words', teaser_words: 4 }, 'One two three four&hellip;', 'By hand'],
  ['teased', { teaser_mode: 'more_tag' }, 'One two three four &#8220;five&#8221; C:\\six', 'By hand'],
  ['paid', { teaser_mode: 'custom', teaser_text: 'A <em>taste</em>' }, 'A taste', 'A taste'],
  ['paid', { teaser_mode: 'excerpt' }, '', ''],
  ['paid', { teaser_mode: 'more_tag' }, '', ''],
  ['blocks', { teaser_mode: 'more_tag' }, 'Lead', 'Lead'],
  ['blocks', { teaser_mode: 'words', teaser_words: 1 }, 'Lead&hellip;', 'Lead&hellip;'],
  ['grouped', { teaser_mode: 'more_tag' }, 'Lead', 'Lead'],
  ['coded', { teaser_mode: 'more_tag' }, 'Lead', 'Lead'],
  ['coded', { teaser_mode: 'words', teaser_words: 2 }, 'Lead on&hellip;', 'Lead on&hellip;'],
  ['nested', { teaser_mode: 'words', teaser_words: 3 }, 'Lead on and&hellip;', 'Lead on and&hellip;'],
  ['unclosed', { teaser_mode: 'more_tag' }, '', ''],
  ['short', { teaser_mode: 'words' }, 'Lead on&hellip;', 'Lead on&hellip;'],
  ['sealed', { teaser_mode: 'more_tag' }, '', ''],
])('the teaser of %s with %j', async (slug, settings, teaser, excerpt) => {
  await protect('post', ids[slug], settings);
  const post = await fetchPost(slug);
  expect([teaserOf(post), textOf(post.excerpt.rendered)]).toEqual([teaser, excerpt]);
  expect((await site.visit(`/${slug}/?read=get_post`)).text).not.toContain('SECRET');
});

test("the site's teaser mode applies where a protection has none", async () => {
  await configure({ default_teaser_mode: 'excerpt' }, { default_teaser_mode: 'none' });
  expect(teaserOf(await fetchPost('teased'))).toBe('By hand');
});

test("the message is the resource's, else a plan's, else the site's, and names stay text", async () => {
  const notice = async (viewer) => (await fetchPost('paid', viewer)).content.rendered;
  await configure(
    { message_logged_out: '<a href="{login_url}">In</a>', message_no_access: 'No', pricing_url: '/plans/' },
    { message_logged_out: null, message_no_access: null, pricing_url: null },
  );
  expect(await notice()).toContain(`<a href="${site.site.url}/wp-login.php?redirect_to=`);
  expect(await notice(viewers.outsider)).toMatch(/<p>No<\/p>.*href="http.*\/plans\/">See the plans/);

  await site.succeed('PUT', `/v1/plans/${gold.id}`, { restriction_message: '{user_name} needs {plan_names}' });
  expect(await notice(viewers.outsider)).toContain('<p>outsider needs Gold &lt;i&gt;&#091;x&#093;</p>');

  const message = 'See {pricing_url}<script>x</script>';
  await protect('post', ids.paid, { message, button_text: 'Join <now>', button_url: 'https://example.com/join' });
  expect(await notice()).toContain(`<p>See ${site.site.url}/plans/x</p>`);
  expect(await notice()).toContain('href="https://example.com/join">Join &lt;now&gt;</a>');
});

test('a redirect goes by the resource, a plan or the site, and never to itself', async () => {
  const target = async (path, viewer) => (await site.visit(path, viewer)).headers.get('location');
  await configure(
    { default_protection_mode: 'redirect', default_redirect_url: '/plans/' },
    { default_protection_mode: 'message', default_redirect_url: null },
  );
  await protect('page', ids.plans, {});
  expect(await target('/paid/')).toBe(`${site.site.url}/plans/`);
  expect([await target('/plans/'), await target('/paid/', viewers.member), await target('/')]).toEqual([
    null,
    null,
    null,
  ]);

  await site.succeed('PUT', `/v1/plans/${gold.id}`, { redirect_url: 'https://example.com/gold' });
  onTestFinished(() => site.succeed('PUT', `/v1/plans/${gold.id}`, { redirect_url: null }));
  expect(await target('/paid/')).toBe('https://example.com/gold');
  await protect('post', ids.paid, { redirect_url: 'https://example.com/own' });
  expect(await target('/paid/')).toBe('https://example.com/own');
  await protect('post', ids.paid, { action: 'login' });
  expect(await target('/paid/')).toMatch(/wp-login\.php\?redirect_to=.*paid/);
  await protect('post', ids.paid, { action: 'message' });
  expect(await target('/paid/')).toBeNull();
});

test("a term's lock can leave its posts open, and saving the term keeps its description", async () => {
  await site.sql(`update wp_term_taxonomy set description = 'ABOUT' where term_id = 1`);
  await protect('category', 1, { plan_ids: [gold.id], message: 'Join the club' });
  onTestFinished(() => site.sql(`delete from wp_gh_plan_rules where resource_type = 'category'`));
  expect((await site.visit('/category/uncategorized/?read=archive')).aside).toContain('Join the club');
  expect((await fetchPost('talk')).content.rendered).toContain('Join the club');

  await protect('category', 1, { inheritance_mode: 'none' });
  expect((await fetchPost('talk')).content.rendered).toContain('Free');
  expect((await site.visit('/category/uncategorized/')).status).toBe(403);
  expect((await site.visit('/category/uncategorized/?read=archive', viewers.member)).aside).toContain('ABOUT');
  await site.php(`wp_update_term(1, 'category', ['name' => 'Renamed']);`);
  expect(await site.sql('select description from wp_term_taxonomy where term_id = 1')).toEqual([
    { description: 'ABOUT' },
  ]);
});

test('hide_protected_in_archive takes locked posts out of lists and their totals', async () => {
  await configure({ hide_protected_in_archive: true }, { hide_protected_in_archive: false });
  for (const path of ['/', '/feed/', '/?s=title', '/wp-sitemap-posts-post-1.xml', '/talk/?read=neighbours']) {
    expect((await site.visit(path)).text, path).not.toMatch(/\/(paid|saved)\//);
  }
  expect((await site.visit('/wp-sitemap-posts-post-1.xml')).text).toContain('/talk/');
  expect((await site.visit('/', viewers.member)).text).toContain('/paid/');
  const total = async (viewer) => (await site.visit(`${REST}/posts`, viewer)).headers.get('x-wp-total');
  expect([await total(), await total(viewers.member), await total(viewers.editor)]).toEqual(['2', '12', '12']);
  expect((await site.visit('/paid/')).status).toBe(200);
});

test('a list that hides locked posts hides the sticky ones too', async () => {
  const slugs = await site.php(`update_option('sticky_posts', [${ids.paid}]);
    $posts = (new WP_Query(['gatehouse_hide_locked' => true]))->posts;
    update_option('sticky_posts', []);
    return array_column($posts, 'post_name');`);
  expect([slugs.includes('talk'), slugs.includes('paid')]).toEqual([true, false]);
});

test("a navigation block that names a locked post does not print the post's body", async () => {
  const shown = await site.php(`return array_map(function ($user) {
    wp_set_current_user($user);
    return str_contains(do_blocks('<!-- wp:navigation {"ref":${ids.blocks}} /-->'), 'SECRET');
  }, [${viewers.outsider.id}, ${viewers.member.id}]);`);
  expect(shown).toEqual([false, true]);
});

test("a locked post's featured image is public, and its other images are not", async () => {
  const images =
    await site.php(`$image = fn () => wp_insert_attachment(['post_mime_type' => 'image/png'], 'a.png', ${ids.paid});
    update_post_meta(${ids.paid}, '_thumbnail_id', $featured = $image());
    return [$featured, $image()];`);
  const answers = await Promise.all(images.map((id) => site.visit(`${REST}/media/${id}`)));
  expect(answers.map(({ status }) => status)).toEqual([200, 401]);
});

describe('comments', () => {
  async function seen(slug, viewer) {
    const { aside } = await site.visit(`/${slug}/?read=comments`, viewer);
    const listed = (await site.visit(`${REST}/comments?post=${ids[slug]}`, viewer)).body;
    expect(listed.length > 0).toBe(aside.includes('CHAT'));
    return { reads: listed.length > 0, count: Number(/(\d+) in all/.exec(aside)[1]), posts: aside.includes('<form') };
  }

  test.each([
    ['hide_all', { reads: false, count: 0, posts: false }],
    ['show_count', { reads: false, count: 1, posts: false }],
    ['disable_posting', { reads: true, count: 1, posts: false }],
  ])('%s, on one post or all', async (comment_mode, expected) => {
    onTestFinished(() => site.sql(`delete from wp_gh_plan_rules where resource_type = 'comment'`));
    for (const id of [ids.talk, '*']) {
      await site.sql(`delete from wp_gh_plan_rules where resource_type = 'comment'`);
      await site.sql('delete from wp_gh_protections');
      await protect('comment', id, { comment_mode, plan_ids: [gold.id] });
      expect(await seen('talk', viewers.outsider)).toEqual(expected);
      expect(await seen('talk', viewers.member)).toEqual({ reads: true, count: 1, posts: true });
      expect((await seen('paid')).reads).toBe(false);
    }
    expect((await site.visit('/talk/?read=comments')).aside).toContain('Comments are for members.');
  });

  test("follow their post's lock, unless the site says otherwise", async () => {
    expect(await seen('paid')).toEqual({ reads: false, count: 0, posts: false });
    await configure({ inherit_comment_protection: false }, { inherit_comment_protection: true });
    expect(await seen('paid')).toEqual({ reads: true, count: 1, posts: true });
  });

  test('can be posted by members alone', async () => {
    const form = { method: 'POST', body: new URLSearchParams({ comment_post_ID: ids.paid, comment: 'Hello' }) };
    const json = { method: 'POST', body: { post: ids.paid, content: 'Hello' } };
    expect((await site.visit('/wp-comments-post.php', viewers.outsider, form)).status).toBe(403);
    expect((await site.visit(`${REST}/comments`, viewers.outsider, json)).status).toBe(403);
    expect((await site.visit(`${REST}/comments`, viewers.member, json)).status).toBe(201);
  });
});

describe('saving', () => {
  async function expectBodyKept() {
    const rows = await site.sql('select post_content, post_excerpt from wp_posts where ? in (ID, post_parent)', [
      ids.saved,
    ]);
    expect(rows[0]).toEqual({ post_content: BODY, post_excerpt: 'By hand' });
    expect(rows.filter((row) => !row.post_content.includes('SECRET') || !row.post_excerpt)).toEqual([]);
  }

  test.each([
    `wp_update_post(['ID' => $post->ID, 'post_title' => 'Seen'])`,
    'wp_update_post($post)',
    `wp_update_post(['ID' => $post->ID, 'post_content' => strip_tags($post->post_content)])`,
    `wp_insert_post(wp_slash(['post_content' => "$post->post_content, more"] + get_post($post->ID, ARRAY_A)))`,
    `$wpdb->update($wpdb->posts, wp_array_slice_assoc((array) $post, ['post_content', 'post_excerpt']), ['ID' => $post->ID])`,
    'wp_save_post_revision($post->ID)',
  ])("in a guest's request keeps the body: %s", async (statement) => {
    await site.addSiteCode(`add_action('template_redirect', function () {
      global $post, $wpdb;
      ${statement};
      header('X-Saved: yes');
    });`);
    const { text, headers } = await site.visit('/saved/?read=get_post');
    expect([headers.get('x-saved'), text.includes('SECRET')]).toEqual(['yes', false]);
    await expectBodyKept();
  });

  test('keeps a section in the excerpt, and a copy of a masked post can be edited', async () => {
    const post_excerpt = 'Lead [fchub_restrict]on[/fchub_restrict]';
    const { noted } = await site.addPosts({ noted: { post_content: 'Body', post_excerpt } });
    await protect('post', noted, { teaser_mode: 'excerpt' });
    const copy = await site.php(`[$post] = get_posts(['p' => ${noted}]);
      wp_update_post(['ID' => $post->ID, 'post_title' => 'Seen']);
      $wpdb = $GLOBALS['wpdb'];
      $wpdb->update($wpdb->posts, wp_array_slice_assoc((array) $post, ['post_content', 'post_excerpt']), ['ID' => $post->ID]);
      $copy = wp_insert_post(['post_title' => 'Copy', 'post_content' => $post->post_content]);
      wp_set_current_user(1);
      wp_update_post(['ID' => $copy, 'post_content' => get_post($copy)->post_content . 'on']);
      return get_post($copy)->post_content;`);
    expect(copy).toBe('Lead on');
    expect(await site.sql('select post_excerpt from wp_posts where ID = ?', [noted])).toEqual([{ post_excerpt }]);
  });

  test('an editor with no plan edits the real post, in each editor', async () => {
    const { editor } = viewers;
    const path = `${REST}/posts/${ids.saved}`;
    const { content } = (await site.visit(`${path}?context=edit`, editor)).body;
    expect(content.raw).toBe(BODY);
    await site.visit(path, editor, { method: 'POST', body: { title: 'By block', content: content.raw } });
    await expectBodyKept();

    await site.addSiteCode(`add_filter('use_block_editor_for_post', '__return_false');`);
    const classic = (await site.visit(`/wp-admin/post.php?action=edit&post=${ids.saved}`, editor)).text;
    expect(classic).toMatch(/<textarea[^>]*id="content">[^<]*SECRET/);
    const nonce = (html, name) => new RegExp(`name="${name}" value="(\\w+)"`).exec(html)[1];
    const submit = (to, fields) =>
      site.visit(to, editor, {
        method: 'POST',
        body: new URLSearchParams({ post_ID: ids.saved, post_type: 'post', ...fields }),
      });
    const saved = await submit('/wp-admin/post.php', {
      ...{ action: 'editpost', _wpnonce: nonce(classic, '_wpnonce') },
      ...{ content: BODY, excerpt: 'By hand' },
    });
    expect(saved.status).toBe(302);
    await expectBodyKept();

    const quick = await submit('/wp-admin/admin-ajax.php', {
      ...{ action: 'inline-save', screen: 'edit-post', post_view: 'list', post_title: 'Quick', _status: 'publish' },
      _inline_edit: nonce((await site.visit('/wp-admin/edit.php', editor)).text, '_inline_edit'),
    });
    expect(quick.text).toContain('Quick');
    await expectBodyKept();
  });

  test('publishing on schedule keeps the body', async () => {
    await site.sql(`update wp_posts set post_status = 'future' where ID = ?`, [ids.saved]);
    const status = await site.php(`define('DOING_CRON', true);
      get_posts(['post_status' => 'future']);
      do_action('publish_future_post', ${ids.saved});
      return get_post_status(${ids.saved});`);
    expect(status).toBe('publish');
    await expectBodyKept();
  });
});

test('a persistent object cache gets no teaser, and gives one user nothing of another', async () => {
  const dropIn = join(site.site.wordpressDir, 'wp-content', 'object-cache.php');
  await copyFile(protectionFixture('object-cache.php'), dropIn);
  onTestFinished(() => rm(dropIn));
  await site.addSiteCode(`add_action('wp_footer', function () {
    foreach ($GLOBALS['wp_query']->posts as $post) wp_cache_set($post->ID, $post, 'posts');
  });`);
  const PATHS = [
    '/paid/?read=get_post',
    '/?read=get_posts',
    '/?s=SECRET&post_type=post&read=hits',
    '/comments/feed/',
    `${REST}/comments`,
  ];
  for (const viewer of [{}, viewers.member, {}]) {
    for (const path of PATHS) {
      const { text } = await site.visit(path, viewer);
      expect((path.includes('?s=') ? />[1-9]\d* found</ : /SECRET|PAIDCHAT/).test(text), path).toBe(
        viewer === viewers.member,
      );
    }
  }
  const stored = await readFile(dropIn.replace(/php$/, 'data'), 'utf8');
  expect([stored.includes('SECRET'), stored.includes('gatehouse-teaser')]).toEqual([true, false]);

  await protect('post', ids.talk, {});
  expect((await site.visit(`${REST}/comments`)).text).not.toContain('CHAT');
});

describe('when the look-up fails', () => {
  async function withoutTables(...names) {
    const rename = (from, to) => site.sql(`rename table ${names.map((name) => `${from}${name} to ${to}${name}`)}`);
    await rename('wp_gh_', 'away_');
    onTestFinished(() => rename('away_', 'wp_gh_'));
  }

  test('everything is locked, and editors carry on', async () => {
    await withoutTables('plans');
    const { status, text, headers } = await site.visit('/talk/', viewers.member);
    expect([status, headers.get('retry-after')]).toEqual([503, '30']);
    expect(text).toContain('cannot be shown just now');
    for (const path of ['/', '/feed/', '/comments/feed/', `${REST}/posts?search=SECRET`, `${REST}/comments`]) {
      expect((await site.visit(path)).text, path).not.toMatch(/SECRET|CHAT/);
    }
    expect((await site.visit(`${REST}/posts?search=SECRET`)).body).toEqual([]);
    expect((await site.visit('/paid/', viewers.editor)).text).toContain('SECRET');
  });

  test('because no sidecar has made the tables yet, nothing is locked', async () => {
    await withoutTables('plans', 'plan_rules', 'protections', 'grants');
    const { status, text } = await site.visit('/paid/');
    expect([status, text.includes('SECRET')]).toEqual([200, true]);
  });
});
