import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serveWithNginx } from '../../support/nginx.js';

const paragraph = (text) => `<!-- wp:paragraph --><p>${text}</p><!-- /wp:paragraph -->`;
const block = (name, inner) => `<!-- wp:${name}/restrict {"plan_slugs":"pro"} -->${inner}<!-- /wp:${name}/restrict -->`;

const BODIES = {
  shortcode: '[fchub_restrict plan="gone, pro"]SECRET[/fchub_restrict] after',
  'More tag': '[gatehouse_restrict plan="pro"]SECRET<!--more-->SECRET[/gatehouse_restrict] after',
  'page break': '[fchub_restrict plan=pro]SECRET<!--nextpage-->SECRET[/fchub_restrict] after',
  nesting: '[fchub_restrict plan="pro"]a [fchub_restrict plan="basic"]b[/fchub_restrict] SECRET[/fchub_restrict] after',
  'missing end': 'after [fchub_restrict plan="pro"] SECRET',
  block: block('fchub-memberships', paragraph('SECRET')) + paragraph('after'),
  'stray end in a block': block('gatehouse', paragraph('[/fchub_restrict] SECRET')) + paragraph('after'),
  'several blocks': ['[fchub_restrict plan="pro"]', 'SECRET', '[/fchub_restrict]', 'after'].map(paragraph).join(''),
};

export function sectionTests(club) {
  const { get, protect, publish, store } = club;
  const shownTo = (people, { link }, word) =>
    Promise.all(people.map(async (who) => (await get(who, link)).text.includes(word)));

  test.each(Object.entries(BODIES))('a section with a %s leaks nowhere', async (_name, body) => {
    const word = `hush${Object.values(BODIES).indexOf(body)}`;
    const post = await publish({ content: `before ${body.replaceAll('SECRET', word)}` });
    const exits = [
      post.link,
      `${post.link}2/`,
      `${post.link}embed/`,
      '/',
      '/feed/',
      '/feed/atom/',
      '/wp-json/wp/v2/posts',
    ];
    const texts = await Promise.all(exits.map(async (path) => (await get('basic', path)).text));
    expect(exits.filter((_path, index) => texts[index].includes(word))).toEqual([]);
    expect(texts[0]).toMatch(/not part of your membership/);
    expect(texts[0]).toMatch(/\bafter\s*</);

    const opened = await get('pro', post.link);
    expect(opened.text).toContain(word);
    expect(opened.text).not.toContain('_restrict');
    expect(opened.headers.get('cache-control')).toContain('no-store');

    const hits = async ([who, search]) =>
      (await get(who, `/wp-json/wp/v2/posts?include=${post.id}&search=${search}`)).headers.get('x-wp-total');
    const searches = [
      ['guest', word],
      ['guest', `before -${word}`],
      ['guest', 'AFTER'],
      ['pro', word],
    ];
    expect(await Promise.all(searches.map(hits))).toEqual(['0', '1', '1', '1']);
  });

  test.each(['words', 'more_tag'])('a teaser by %s has no section in it', async (teaser_mode) => {
    for (const body of [BODIES.block, BODIES.nesting, BODIES['missing end']]) {
      const post = await publish({ content: `${'opening '.repeat(9)} ${body} ${'word '.repeat(60)}<!--more-->` });
      await protect('post', post.id, { teaser_mode });
      expect(await shownTo(['guest', 'pro'], post, 'SECRET')).toEqual([false, true]);
      if (teaser_mode === 'words') expect(await shownTo(['guest'], post, 'opening')).toEqual([true]);
    }
  });

  test('a section without a plan is for any member, and its author sees it', async () => {
    const content =
      '[fchub_restrict message="Join us" show_login="no"]hushed [gatehouse_membership_status][/fchub_restrict]';
    const post = await publish({ content, author: club.users.author });
    expect(await shownTo(['guest', 'stranger', 'basic', 'author'], post, 'hushed')).toEqual([false, false, true, true]);
    expect(await shownTo(['basic'], post, '<strong>Basic</strong>')).toEqual([true]);
    expect((await get('guest', post.link)).text).toMatch(/<p>Join us<\/p><\/div>/);
    expect((await club.wp('GET', `/posts/${post.id}?context=edit`)).content.raw).toBe(content);
  });

  test("the Latest Posts block's whole bodies lose their sections", async () => {
    const content =
      '<!-- wp:latest-posts {"postsToShow":1,"displayPostContent":true,"displayPostContentRadio":"full_post"} /-->';
    const [post, page] = [await publish(), await publish({ content }, 'pages')];
    for (const body of [BODIES.block, BODIES.nesting, BODIES['missing end']]) {
      await club.wp('POST', `/posts/${post.id}`, { content: body.replace('SECRET', 'newest') });
      expect(await shownTo(['basic', 'pro'], page, 'newest'), body).toEqual([false, true]);
    }
  });

  test('a section in a synced pattern is closed too', async () => {
    const inner = block('gatehouse', paragraph('hushed')) + paragraph(BODIES.nesting.replace('SECRET', 'hushed'));
    const { id } = await publish({ content: inner }, 'blocks');
    const post = await publish({ content: `<!-- wp:block {"ref":${id}} /-->`, author: club.users.author });
    expect(await shownTo(['guest', 'basic', 'author'], post, 'hushed')).toEqual([false, false, false]);
    expect((await get('pro', post.link)).text.match(/hushed/g)).toHaveLength(2);
  });

  test("a section's footnotes are closed with it", async () => {
    const noted = (id) => paragraph(`Text<sup data-fn="${id}" class="fn"><a href="#${id}">1</a></sup>`);
    const content = `${noted('f-1')}${block('gatehouse', noted('f-2'))}<!-- wp:footnotes /-->`;
    const post = await publish({ content });
    const notes = [
      { id: 'f-1', content: 'A "free" note' },
      { id: 'f-2', content: 'hushed' },
    ];
    const seen = await store.php(
      `update_post_meta(${post.id}, 'footnotes', wp_slash(json_encode($input)));
      return array_map(function ($user) {
        wp_set_current_user($user);
        return json_decode(get_post_meta(${post.id}, 'footnotes', true));
      }, [0, ${club.users.pro}, 1]);`,
      notes,
    );
    expect(seen).toEqual([[notes[0]], notes, notes]);
    expect(await shownTo(['guest'], post, 'hushed')).toEqual([false]);
  });

  test('with the sidecar down and under nginx, members see their plans, drip and files', async () => {
    const [first, second] = [await publish({ title: 'First' }), await publish({ title: 'Second' })];
    const drip = [{ plan_id: club.plans.basic, drip_type: 'fixed_date', drip_date: '2099-03-01T12:00' }];
    const basic = [club.plans.basic];
    await store.succeed('POST', '/v1/protections/bulk', {
      protections: [
        { resource_type: 'post', resource_id: first.id, plan_ids: basic },
        { resource_type: 'post', resource_id: second.id, plan_ids: basic, drip },
      ],
    });
    const content = `[fchub_my_memberships] [fchub_drip_progress plan="basic"] [gatehouse_drip_progress plan="pro"]
      <!-- wp:fchub-memberships/membership-status {"display":"full"} /-->
      [fchub_restrict resource_type="post" resource_id="${second.id}" drip_message="Wait for {date}"]hushed[/fchub_restrict]`;
    const page = await publish({ content }, 'pages');
    const file = await store.php(`$file = wp_upload_bits('served.txt', null, 'paid');
      wp_insert_attachment(['post_mime_type' => 'text/plain'], $file['file'], ${first.id});
      return $file['url'];`);
    await Promise.all([store.sidecar.stop(), store.wordpress.stop()]);
    await serveWithNginx(store.processes, join(store.dir, 'nginx'), store.site, store.info.sidecar_url);

    const { text } = await get('basic', page.link);
    expect(text.match(/1 of 2 items unlocked \(50%\)/g)).toHaveLength(3);
    expect(text).toContain(`<a href="${first.link}">First</a>`);
    expect(text).toContain('Second <em>Unlocks on March 1, 2099');
    expect(text).toContain('Wait for March 1, 2099');
    expect((await get('pro', page.link)).text).toContain('<h3>Pro &amp; &lt;Co&gt;</h3>');
    expect((await get('stranger', page.link)).text).toContain('You have no active membership.');
    expect((await get('guest', page.link)).text).not.toMatch(/unlocked|hushed|gatehouse-status/);
    expect([(await get('guest', file)).status, (await get('basic', file)).text]).toEqual([403, 'paid']);
  });
}
