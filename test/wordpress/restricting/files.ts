import { mkdir, readdir, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';

const TEXT = 'The paid words.';

// The tests' PHP needs no image library, so the sizes are written here.
const ADD_IMAGE = `$main = wp_upload_bits("{$input['name']}-scaled.jpg", null, 'scaled');
$id = wp_insert_attachment(['post_mime_type' => 'image/jpeg'], $main['file'], $input['parent']);
[$small, $original, $video] = ["{$input['name']}-150x150.jpg", "{$input['name']}.jpg", "{$input['name']}.mp4"];
foreach ([$small, $original, "$original.webp", $video] as $name) {
    file_put_contents(dirname($main['file']) . "/$name", $name);
}
wp_update_attachment_metadata($id, ['file' => _wp_relative_upload_path($main['file']), 'width' => 900, 'height' => 900,
    'original_image' => $original, 'animated_video' => $video,
    'sizes' => ['thumbnail' => ['file' => $small, 'width' => 150, 'height' => 150]]]);
$urlOf = fn ($name) => dirname($main['url']) . "/$name";
return ['id' => $id, 'urls' => [$main['url'], ...array_map($urlOf, [$small, $original, "$original.webp", $video])]];`;

const COPYING_IMAGE_EDITOR = `add_filter('wp_image_editors', function () {
  return [get_class(new class ('') extends WP_Image_Editor {
    static function test($args = []) { return true; }
    static function supports_mime_type($type) { return true; }
    function load() { return true; }
    function save($path = null, $type = null) { copy($this->file, $path); return ['path' => $path, 'mime-type' => 'image/jpeg']; }
    function resize($width, $height, $crop = false) {}
    function multi_resize($sizes) { return []; }
    function crop($x, $y, $width, $height, $toWidth = null, $toHeight = null, $isAbsolute = false) {}
    function rotate($angle) {}
    function flip($across, $down) {}
    function stream($type = null) {}
  })];
});`;

export function fileTests(club) {
  const { get, statusesOf, store, wp } = club;
  const uploadsDir = () => join(store.site.wordpressDir, 'wp-content', 'uploads');
  const filesNamed = async (name) =>
    (await readdir(uploadsDir(), { recursive: true })).filter((path) => path.includes(name));
  const statusOf = async (file) => (await get('guest', file.url)).status;

  async function upload(name, post = 0, text = TEXT) {
    const body = new FormData();
    body.set('file', new Blob([text]), name);
    const { id, source_url } = await wp('POST', `/media?post=${post}`, body);
    return { id, url: source_url.replace('?gatehouse_file=/', 'wp-content/uploads/') };
  }

  async function protect(...protection) {
    const lift = await club.protect(...protection);
    await store.settle();
    return () => lift().then(() => store.settle());
  }

  test('a locked file is for members, by its plain address and by the links in a body', async () => {
    const file = await upload('żółw guide.txt');
    const post = await club.publish({ content: `<a href="${file.url}">Guide</a>` });
    const lift = await protect('attachment', file.id);

    const link = /href="([^"]+)">Guide/.exec((await get('pro', post.link)).text)[1];
    expect(link).toContain('/?gatehouse_file=');
    for (const url of [file.url, link]) {
      const answers = await Promise.all(['guest', 'basic', 'author', 'pro', 'admin'].map((who) => get(who, url)));
      expect(answers.map(({ status }) => status)).toEqual([403, 403, 403, 200, 200]);
      expect(answers.map(({ text }) => text.includes(TEXT))).toEqual([false, false, false, true, true]);
      expect(answers[3].headers.get('cache-control')).toContain('no-store');
    }
    const saved = await wp('POST', `/posts/${post.id}`, { content: `<a href="${link}">Guide</a>` });
    expect(decodeURI(saved.content.raw)).toContain(decodeURI(file.url));

    await lift();
    expect((await get('guest', file.url)).text).toBe(TEXT);
    expect(decodeURI((await get('guest', link)).location)).toBe(decodeURI(file.url));
  });

  test('players get ranges, and a page is only ever a download', async () => {
    const post = await club.publish();
    await protect('post', post.id);
    const [file, page] = [await upload('talk.txt', post.id), await upload('page.html', post.id, '<html></html>')];
    const part = async (Range) => {
      const { status, text, headers } = await get('pro', file.url, { Range });
      return [status, text, headers.get('content-range')];
    };
    expect(await Promise.all(['bytes=4-7', 'bytes=-6', 'bytes=9-99', 'bytes=15-', 'lines=1'].map(part))).toEqual([
      [206, 'paid', 'bytes 4-7/15'],
      [206, 'words.', 'bytes 9-14/15'],
      [206, 'words.', 'bytes 9-14/15'],
      [416, '', 'bytes */15'],
      [200, TEXT, null],
    ]);
    expect((await get('guest', file.url, { Range: 'bytes=0-3' })).status).toBe(403);
    expect(Object.fromEntries((await get('pro', page.url, {}, 'HEAD')).headers)).toMatchObject({
      'content-disposition': expect.stringMatching(/^attachment;/),
      'content-security-policy': 'sandbox',
      'x-content-type-options': 'nosniff',
    });
    const names = ['../../wp-config.php', `${file.url.split('uploads/')[1]}.gatehouse-owner`, '', 'a%00b'];
    expect(
      await statusesOf(
        'pro',
        names.map((name) => `/?gatehouse_file=${name}`),
      ),
    ).toEqual([404, 404, 404, 404]);
  });

  test("every size follows the post, except while it is the post's featured image", async () => {
    const post = await club.publish();
    const { id, urls } = await store.php(ADD_IMAGE, { name: 'photo', parent: post.id });
    await protect('post', post.id);
    expect(await statusesOf('guest', urls)).toEqual(Array(5).fill(403));
    expect((await get('pro', urls[1])).text).toBe('photo-150x150.jpg');
    const { media_details } = await wp('GET', `/media/${id}`);
    expect((await get('pro', media_details.sizes.thumbnail.source_url)).text).toBe('photo-150x150.jpg');
    expect(JSON.stringify(media_details)).not.toContain('gatehouse-files');

    await store.php(`set_post_thumbnail(${post.id}, ${id});`);
    expect(await statusesOf('guest', urls)).toEqual(Array(5).fill(200));
    const lift = await protect('attachment', '*');
    expect(await statusesOf('guest', urls)).toEqual(Array(5).fill(403));
    await lift();
    expect(await statusesOf('guest', urls)).toEqual(Array(5).fill(200));
    await store.php(`delete_post_thumbnail(${post.id});`);
    expect(await statusesOf('guest', urls)).toEqual(Array(5).fill(403));

    // As a browser uploads a size that it has made.
    await store.php(`file_put_contents(dirname(get_attached_file(${id}, true)) . '/photo-9x9.jpg', 'small');
      add_post_meta(${id}, '_wp_sideloaded_file', 'photo-9x9.jpg');`);
    expect((await get('guest', urls[1].replace('150x150', '9x9'))).status).toBe(403);

    await wp('DELETE', `/media/${id}?force=true`);
    expect(await filesNamed('photo')).toEqual([]);
  });

  test('a copy that the block editor crops is locked like its original', async () => {
    const post = await club.publish();
    const original = await store.php(ADD_IMAGE, { name: 'chart', parent: post.id });
    await protect('post', post.id);
    await store.addSiteCode(COPYING_IMAGE_EDITOR);
    const { source_url: src } = await wp('GET', `/media/${original.id}`);
    const copy = await wp('POST', `/media/${original.id}/edit`, { src, rotation: 90 });
    const url = original.urls[0].replace(/[^/]+$/, copy.source_url.split('/').at(-1));
    expect([(await get('guest', url)).status, (await get('pro', url)).status]).toEqual([403, 200]);
  });

  test("a file follows its post's terms, its parent and a plan's rules", async () => {
    const parent = await wp('POST', '/categories', { name: 'Paid' });
    const child = await wp('POST', '/categories', { name: 'Deep', parent: parent.id });
    const post = await club.publish();
    const file = await upload('notes.txt', post.id);
    const rules = [{ resource_type: 'category', resource_id: parent.id }];
    const plan = await store.succeed('POST', '/v1/plans', { title: 'Notes', rules });
    const steps = [
      [() => store.settle(), 200],
      [() => wp('POST', `/posts/${post.id}`, { categories: [child.id] }), 403],
      [() => wp('POST', `/categories/${child.id}`, { parent: 0 }), 200],
      [() => wp('POST', `/categories/${child.id}`, { parent: parent.id }), 403],
      [() => wp('POST', `/media/${file.id}`, { post: 0 }), 200],
      [() => wp('POST', `/media/${file.id}`, { post: post.id }), 403],
      [() => store.succeed('PUT', `/v1/plans/${plan.id}`, { rules: [] }).then(() => store.settle()), 200],
      [() => store.succeed('PUT', `/v1/plans/${plan.id}`, { rules }).then(() => store.settle()), 403],
      [() => store.succeed('DELETE', `/v1/plans/${plan.id}`).then(() => store.settle()), 200],
    ];
    for (const [step, status] of steps) {
      await step();
      expect(await statusOf(file), String(step)).toBe(status);
    }
  });

  test('sizes are reached where uploads have no folders by month', async () => {
    await store.addSiteCode("add_filter('pre_option_uploads_use_yearmonth_folders', '__return_zero');");
    const { id } = await store.php(ADD_IMAGE, { name: 'flat', parent: 0 });
    await protect('attachment', id);
    const { source_url } = (await wp('GET', `/media/${id}`)).media_details.sizes.thumbnail;
    expect((await get('pro', source_url)).text).toBe('flat-150x150.jpg');
  });

  test('administrators hear of a file that cannot be moved, until it is', async () => {
    const file = await upload('stuck.txt');
    const [vault] = (await readdir(join(uploadsDir(), 'gatehouse-files'))).filter((name) => name.length === 32);
    const obstacle = join(uploadsDir(), 'gatehouse-files', vault, `${file.url.split('uploads/')[1]}.gatehouse-owner`);
    await mkdir(obstacle, { recursive: true });
    await protect('attachment', file.id);
    expect(await store.adminNotices()).toContain(`save these attachments again: ${file.id}`);
    await rmdir(obstacle);
    await store.php("do_action('gatehouse_sweep_files');");
    expect(await statusOf(file)).toBe(403);
    expect(await store.adminNotices()).not.toContain('could not move');
  });

  test('no file is lost to a namesake, an edit, or deactivating the plugin', async () => {
    const first = await upload('same.txt');
    await protect('attachment', first.id);
    const second = await upload('same.txt', 0, 'Free words.');
    expect(second.url).not.toBe(first.url);

    // As the image editor does it: a new file beside the old one.
    const stored = await store.php(`$path = str_replace('same.txt', 'same-e1.txt', get_attached_file(${first.id}));
      file_put_contents($path, 'Edited.');
      update_attached_file(${first.id}, $path);
      return get_post_meta(${first.id}, '_wp_attached_file', true);`);
    expect(stored).toMatch(/^\d{4}\/\d\d\/same-e1\.txt$/);
    const urls = [first.url, first.url.replace('same', 'same-e1'), second.url];
    expect(await statusesOf('guest', urls)).toEqual([403, 403, 200]);

    // A request that was killed has left a new size in the vault, with no note of its owner.
    await store.php(`file_put_contents(str_replace('same-e1', 'same-9x9', get_attached_file(${first.id})), 'Small.');
      deactivate_plugins('gatehouse/gatehouse.php');`);
    const all = [...urls, first.url.replace('same', 'same-9x9')];
    const texts = await Promise.all(all.map(async (url) => (await get('guest', url)).text));
    await store.php("activate_plugin('gatehouse/gatehouse.php');");
    expect(texts).toEqual([TEXT, 'Edited.', 'Free words.', 'Small.']);
    expect((await get('guest', urls[1])).status).toBe(403);
  });
}
