import { beforeAll, describe, expect, test } from 'vitest';
import { rule, usePaidSite } from '../support/paid-site.ts';

const site = usePaidSite();
const DAY_MS = 86_400_000;
const START = Date.parse('2031-03-01T12:00:00Z');
const at = (ms) => new Date(ms).toISOString();

const OUTSIDERS = ['guest', 'wrongPlan', 'dripLocked', 'paused', 'expired'];
const INSIDERS = ['member', 'boss'];
const [ids, viewers, plans] = [{}, { guest: {} }, {}];

const paragraph = (text) => `<!-- wp:paragraph --><p>${text}</p><!-- /wp:paragraph -->`;
const queryBlock = (inner) =>
  `<!-- wp:query {"query":{"perPage":9,"postType":"post","inherit":false}} --><!-- wp:post-template -->${inner}<!-- /wp:post-template --><!-- /wp:query -->`;
const latestPosts = (mode) =>
  `<!-- wp:latest-posts {"displayPostContent":true,"displayPostContentRadio":"${mode}"} /-->`;

beforeAll(async () => {
  const roles = [...OUTSIDERS.slice(1), 'member'].map((name) => [name, 'subscriber']);
  Object.assign(
    viewers,
    await site.addViewers({ ...Object.fromEntries(roles), boss: 'administrator', writer: 'author' }),
  );
  ids.club = await site.php(`return wp_insert_term('Club', 'category', ['description' => 'SECRETTERM'])['term_id'];`);
  Object.assign(
    ids,
    await site.addPosts({
      locked: {
        post_content: `${paragraph('SECRETBODY alpha beta')}<!--nextpage-->${paragraph('SECRETLATER')}`,
        meta_input: {
          footnotes: '[{"id":"a","content":"SECRETNOTE"}]',
          answers: 'SECRETFIELD',
          enclosure: 'https://example.com/SECRETAUDIO.mp3\n1\naudio/mpeg',
        },
        comments: ['SECRETCOMMENT'],
      },
      'in-club': { post_content: 'SECRETCLUB', post_excerpt: 'SECRETEXCERPT', post_category: [ids.club] },
      'locked-page': { post_type: 'page', post_content: 'SECRETPAGE' },
      'first-lesson': { post_type: 'lesson', post_content: 'SECRETLESSON' },
      pattern: { post_type: 'wp_block', post_content: paragraph('SECRETPATTERN') },
      open: { post_content: 'Free for all', comments: ['A free comment'] },
      'query-content': { post_type: 'page', post_content: queryBlock('<!-- wp:post-content /-->') },
      'query-excerpt': { post_type: 'page', post_content: queryBlock('<!-- wp:post-excerpt /-->') },
      'latest-full': { post_type: 'page', post_content: latestPosts('full_post') },
      'latest-excerpt': { post_type: 'page', post_content: latestPosts('excerpt') },
      'latest-comments': { post_type: 'page', post_content: '<!-- wp:latest-comments /-->' },
    }),
  );
  await site.addPosts({ synced: { post_type: 'page', post_content: `<!-- wp:block {"ref":${ids.pattern}} /-->` } });
  Object.assign(
    ids,
    await site.php(
      `update_option('wp_attachment_pages_enabled', 1);
      $upload = wp_upload_bits('handout.txt', null, 'SECRETBYTES');
      $file = wp_insert_attachment(['post_title' => 'Handout', 'post_mime_type' => 'text/plain', 'guid' => $upload['url'],
        'post_content' => 'SECRETDESCRIPTION', 'post_excerpt' => 'SECRETCAPTION'], $upload['file'], $input['locked']);
      wp_set_current_user(1);
      $revision = wp_save_post_revision($input['locked']) ?: array_key_first(wp_get_post_revisions($input['locked']));
      return compact('file', 'revision') + ['upload' => _wp_relative_upload_path($upload['file']), 'comment' => get_comments(['post_id' => $input['locked']])[0]->comment_ID];`,
      ids,
    ),
  );

  await site.succeed('POST', '/v1/test-clock', { now: at(START - DAY_MS) });
  const rules = (drip) => [
    rule('post', ids.locked, drip),
    rule('category', ids.club, drip),
    rule('page', ids['locked-page'], drip),
    rule('lesson', '*', drip),
    rule('wp_block', ids.pattern, drip),
  ];
  plans.gold = await site.addPlan('Gold', rules());
  plans.slow = await site.addPlan('Slow', rules({ drip_type: 'delayed', drip_delay_days: 10 }));
  await site.grant(viewers.wrongPlan, await site.addPlan('Other', [rule('post', 999_999)]));
  await site.grant(viewers.dripLocked, plans.slow);
  await site.succeed('POST', `/v1/grants/${(await site.grant(viewers.paused, plans.gold)).id}/pause`, {});
  await site.grant(viewers.expired, plans.gold, { expires_at: at(START - 1000) });
  await site.grant(viewers.member, plans.gold, { expires_at: at(START + 30 * DAY_MS) });
  await site.succeed('POST', '/v1/test-clock', { now: at(START) });
});

const REST = '/wp-json/wp/v2';

/** Each way out, and what those with access find there. `{name}` is an id. */
const WAYS = [
  ['/locked/?read=comments', 'BODY COMMENT'],
  ['/locked/2/', 'LATER'],
  ['/locked-page/?read=queried', 'PAGE'],
  ['/lesson/first-lesson/', 'LESSON'],
  ['/in-club/?read=global', 'CLUB EXCERPT'],
  ['/in-club/?read=get_post', 'CLUB EXCERPT'],
  ['/locked/?read=footnotes', 'NOTE'],
  ['/open/?read=get_posts', 'BODY CLUB'],
  ['/open/?read=get_pages', 'PAGE'],
  ['/open/?read=by_id&for={locked}', 'BODY'],
  ['/open/?read=field&for={locked}', 'BODY'],
  ['/open/?read=terms', 'TERM'],
  ['/?read=excerpts', 'BODY EXCERPT'],
  ['/category/club/?read=queried', 'CLUB TERM'],
  ['/lesson/', 'LESSON'],
  ['/?s=title', 'BODY LESSON'],
  ['/query-content/', 'BODY CLUB'],
  ['/query-excerpt/', 'BODY EXCERPT'],
  ['/latest-full/', 'BODY CLUB'],
  ['/latest-excerpt/', 'BODY EXCERPT'],
  ['/latest-comments/', 'COMMENT'],
  ['/synced/', 'PATTERN'],
  ['/feed/', 'BODY EXCERPT AUDIO'],
  ['/feed/atom/', 'BODY EXCERPT AUDIO'],
  ['/feed/rdf/', 'BODY EXCERPT'],
  ['/feed/rss/', 'BODY EXCERPT'],
  ['/category/club/feed/', 'CLUB'],
  ['/locked/feed/?withoutcomments=1', 'BODY'],
  ['/comments/feed/', 'COMMENT'],
  ['/locked/feed/atom/', 'COMMENT'],
  ['/locked/embed/', 'BODY'],
  ['/wp-json/oembed/1.0/embed?url={url}/locked/', ''],
  ['/wp-sitemap-posts-post-1.xml', ''],
  ['/locked/handout/', 'DESCRIPTION'],
  ['/wp-content/uploads/{upload}', 'BYTES'],
  ['/?gatehouse_file={upload}', 'BYTES'],
  [`${REST}/posts?_embed`, 'BODY EXCERPT COMMENT FIELD'],
  [`${REST}/posts/{in-club}?context=embed`, 'EXCERPT'],
  [`${REST}/posts/{locked}?_fields=content.rendered,meta.answers`, 'BODY FIELD'],
  [`${REST}/posts/{locked}?context=edit`, 'BODY', ['boss']],
  [`${REST}/posts/{locked}/revisions/{revision}`, 'BODY', ['boss']],
  [`${REST}/pages?_fields=content`, 'PAGE BODY COMMENT PATTERN'],
  [`${REST}/lesson`, 'LESSON'],
  [`${REST}/blocks/{pattern}`, 'PATTERN', ['boss']],
  [`${REST}/search?search=title&_embed`, 'BODY EXCERPT'],
  [`${REST}/categories`, 'TERM'],
  [`${REST}/comments`, 'COMMENT'],
  [`${REST}/comments/{comment}`, 'COMMENT'],
  [`${REST}/media?parent={locked}`, 'DESCRIPTION CAPTION'],
  [`${REST}/media/{file}`, 'DESCRIPTION CAPTION'],
];

const fill = (path) => path.replace(/\{([\w-]+)\}/g, (_, name) => (name === 'url' ? site.site.url : ids[name]));
const secretsIn = (text) => [...new Set(text.match(/SECRET[A-Z]+|handout\.txt/g))];

async function byViewer(names, look) {
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await look(viewers[name])])));
}
const alike = (names, value) => Object.fromEntries(names.map((name) => [name, value]));

test.each(WAYS.map(([path, shown, insiders = INSIDERS]) => [path, shown, insiders]))(
  '%s',
  async (path, shown, insiders) => {
    const found = await byViewer([...OUTSIDERS, ...insiders], async (viewer) => {
      const { status, text } = await site.visit(fill(path), viewer);
      expect(insiders.includes(viewer.name) ? [200] : [200, 401, 403]).toContain(status);
      // A refusal's login link repeats the address that was asked for.
      return secretsIn(text).filter((secret) => !fill(path).includes(secret));
    });
    const expected = (shown.match(/\w+/g) ?? []).map((name) => `SECRET${name}`);
    expect(found).toEqual({ ...alike(OUTSIDERS, []), ...alike(insiders, expect.arrayContaining(expected)) });
  },
);

test('each outsider is told why, and what is free stays free', async () => {
  const notices = await byViewer(OUTSIDERS, async (viewer) => {
    const { text } = await site.visit('/locked/', viewer);
    return /gatehouse-notice--\w+"><p>(.*?)<\/p>/.exec(text)[1];
  });
  expect(notices).toEqual({
    guest: 'This content is for members.',
    wrongPlan: 'This content is not part of your membership.',
    dripLocked: 'This content unlocks on March 10, 2031 12:00 pm.',
    paused: 'Your membership is paused. Resume it to open this content.',
    expired: 'This content is not part of your membership.',
  });
  for (const path of ['/', '/feed/', '/query-content/', '/latest-full/', '/latest-excerpt/', `${REST}/posts`]) {
    expect((await site.visit(path)).text, path).toMatch(/Free for all/);
  }
  for (const path of ['/latest-comments/', '/comments/feed/', '/open/?read=comments', `${REST}/comments`]) {
    expect((await site.visit(path)).text, path).toMatch(/A free comment/);
  }
  expect((await site.visit(fill('/locked/?read=by_id&for={open}'))).aside).toBe('Free for all');
  expect((await site.visit(fill(`${REST}/posts/{locked}`))).body.content.protected).toBe(true);
});

describe('a search', () => {
  const total = (path) => async (viewer) => Number((await site.visit(fill(path), viewer)).headers.get('x-wp-total'));

  test.each([
    [`${REST}/posts?search=SECRETBODY`, 0, 1],
    [`${REST}/posts?search=SECRETEXCERPT`, 0, 1],
    [`${REST}/posts?search=locked+alpha`, 0, 1],
    [`${REST}/posts?search=locked+-SECRETBODY`, 1, 0],
    [`${REST}/posts?search=locked`, 1, 1],
    [`${REST}/search?search=SECRET`, 0, 4],
    [`${REST}/comments?search=SECRET`, 0, 1],
    [`${REST}/media?search=SECRET`, 0, 1],
  ])('%s counts %i for outsiders, and %i for members', async (path, outside, inside) => {
    expect(await byViewer([...OUTSIDERS, ...INSIDERS], total(path))).toEqual({
      ...alike(OUTSIDERS, outside),
      ...alike(INSIDERS, inside),
    });
  });

  test.each([
    ['/?s=SECRETBODY&read=hits', '>1 found<'],
    ['/?s=SECRETBODY&feed=rss2', 'Title of locked'],
    ['/?s=SECRETBODY&feed=rss2&withcomments=1', 'Title of locked'],
    ['/open/?read=search&for=SECRETBODY', '>1 found<'],
  ])('%s has no hit for outsiders', async (path, hit) => {
    const hits = await byViewer([...OUTSIDERS, ...INSIDERS], async (viewer) =>
      (await site.visit(path, viewer)).text.includes(hit),
    );
    expect(hits).toEqual({ ...alike(OUTSIDERS, false), ...alike(INSIDERS, true) });
  });

  test('is not ranked by a locked body, and takes column names as text', async () => {
    const tied = await site.addPosts({
      older: { post_type: 'lesson', post_title: 'Kiwi', post_content: 'kiwi', post_date: '2020-01-01' },
      newer: { post_type: 'lesson', post_title: 'Kiwi', post_date: '2021-01-01' },
    });
    // With seven words, only a whole phrase counts for the order.
    const phrase = 'kiwi+kiwi+kiwi+kiwi+kiwi+kiwi+kiwi';
    await site.sql('update wp_posts set post_content = ? where ID = ?', [phrase.replaceAll('+', ' '), tied.older]);
    const order = async (viewer) =>
      (await site.visit(`/?s=${phrase}`, viewer)).text.match(/(?<=lesson\/)(older|newer)/)[0];
    expect(await byViewer(['guest', 'member'], order)).toEqual({ guest: 'newer', member: 'older' });

    await site.addPosts({ odd: { post_type: 'lesson', post_title: "it's wp_posts.post_content 100%s" } });
    const search = encodeURIComponent("it's wp_posts.post_content 100%s");
    expect(await total(`${REST}/lesson?search=${search}`)({})).toBe(1);
  });
});

test('XML-RPC gives a locked post, comment or file to nobody without access', async () => {
  async function call(viewer, method, argument) {
    const params = ['<int>1</int>', viewer.name, viewer.name, argument].map(
      (it) => `<param><value>${it}</value></param>`,
    );
    const body = `<?xml version="1.0"?><methodCall><methodName>${method}</methodName><params>${params.join('')}</params></methodCall>`;
    return (await site.visit('/xmlrpc.php', {}, { method: 'POST', body })).text;
  }
  const none = '<struct></struct>';
  const found = await byViewer(['expired', 'writer', ...INSIDERS], async (viewer) => {
    const answers = await Promise.all([
      call(viewer, 'wp.getPost', `<int>${ids.locked}</int>`),
      ...['wp.getPosts', 'wp.getComments', 'wp.getMediaLibrary'].map((method) => call(viewer, method, none)),
    ]);
    return secretsIn(answers.join());
  });
  expect(found).toEqual({
    ...{ expired: [], writer: [], member: [] },
    boss: expect.arrayContaining(['SECRETBODY', 'SECRETCOMMENT', 'SECRETCAPTION']),
  });
});

test("another post's author finds nothing through the editor's tools", async () => {
  const attributes = 'attributes[displayPostContent]=true&attributes[displayPostContentRadio]=full_post';
  const form = (fields) => ({ method: 'POST', body: new URLSearchParams(fields) });
  for (const [path, request] of [
    [`${REST}/block-renderer/core/latest-posts?context=edit&${attributes}`],
    [`${REST}/block-renderer/core/latest-comments?context=edit`],
    [`${REST}/posts?context=edit`],
    [`${REST}/blocks?context=edit`],
    ['/wp-admin/edit.php?mode=excerpt'],
    ['/wp-admin/edit-comments.php'],
    ['/wp-admin/upload.php?mode=list'],
    ['/wp-admin/admin-ajax.php', form({ action: 'query-attachments' })],
    ['/wp-admin/admin-ajax.php', form({ action: 'get-attachment', id: ids.file })],
  ]) {
    const found = await byViewer(['writer', 'boss'], async (viewer) => {
      const { status, text } = await site.visit(path, viewer, request);
      return [status, secretsIn(text).length > 0];
    });
    expect(found, path).toEqual({ writer: [200, false], boss: [200, true] });
  }
  const uploader = `/wp-admin/async-upload.php?attachment_id=${ids.file}&fetch=1`;
  const statuses = await byViewer(['writer', 'boss'], async (viewer) => (await site.visit(uploader, viewer)).status);
  expect(statuses).toEqual({ writer: 403, boss: 200 });
});

test("a member's answers are kept out of caches, and a guest's may be kept", async () => {
  for (const path of ['/locked/', '/open/', '/feed/', `${REST}/posts`]) {
    expect((await site.visit(path, viewers.member)).headers.get('cache-control'), path).toMatch(/no-store, private/);
    expect((await site.visit(path)).headers.get('cache-control'), path).toBeNull();
  }
  expect((await site.visit('/locked/', viewers.member)).text).toContain('DONOTCACHEPAGE');
  expect((await site.visit('/locked/')).text).not.toContain('DONOTCACHEPAGE');
});

test('with the sidecar down, members read, guests do not, and access opens and ends on the second', async () => {
  await site.grant(viewers.writer, plans.gold, { starts_at: at(START + 5 * DAY_MS) });
  process.kill(site.sidecar.pid, 'SIGKILL');
  await site.sidecar.ended;
  async function readsAt(ms, viewer) {
    await site.sql(`update wp_gh_settings set value = ? where name = 'test_clock'`, [at(ms)]);
    const [page, search] = await Promise.all(
      ['/locked/', `${REST}/posts?search=SECRETBODY`].map((path) => site.visit(path, viewer)),
    );
    expect(search.body.length).toBe(Number(page.text.includes('SECRETBODY')));
    return search.body.length === 1;
  }
  const around = async (ms, viewer) => [await readsAt(ms - 1000, viewer), await readsAt(ms, viewer)];

  expect([await readsAt(START, viewers.member), await readsAt(START, viewers.guest)]).toEqual([true, false]);
  expect(await around(START + 5 * DAY_MS, viewers.writer)).toEqual([false, true]);
  expect(await around(START + 9 * DAY_MS, viewers.dripLocked)).toEqual([false, true]);
  expect(await around(START + 30 * DAY_MS + 1000, viewers.member)).toEqual([true, false]);
});
