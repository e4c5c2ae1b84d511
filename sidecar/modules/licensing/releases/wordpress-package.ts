import { invalidField } from '../../../platform/errors.ts';
import type { ZipEntry } from './read-zip.ts';
import type { Release } from './tables.ts';
import { MAX_VERSION_LENGTH, VERSION_PATTERN } from './versions.ts';

export type PackageFacts = Pick<Release, 'version' | 'main_file' | 'requires_wp' | 'requires_php' | 'tested_wp'>;

const refuse = (cause: string) => invalidField('file', cause);
const isVersion = (value: string) => value.length <= MAX_VERSION_LENGTH && VERSION_PATTERN.test(value);

/** Reads a header as WordPress does: the first line that has it, up to the end of the comment. */
function header(file: ZipEntry | undefined, name: string): string {
  const line = new RegExp(`^\\uFEFF?(?:[ \\t]*<\\?(?:php)?)?[ \\t/*#@]*${name}:(.*)$`, 'mi');
  const value = line.exec(file?.head.replaceAll('\r', '\n') ?? '')?.[1] ?? '';
  return value.replace(/(\*\/|\?>).*/, '').trim();
}

function checkTopFolder(entries: ZipEntry[], slug: string): void {
  const tops = [...new Set(entries.map(({ name }) => /^[^/]*\/?/.exec(name)?.[0] ?? name))];
  const [top = ''] = tops;
  if (tops.length > 1 || !top.endsWith('/')) {
    const found = tops.slice(0, 5).join(', ') + (tops.length > 5 ? ', …' : '');
    throw refuse(`must hold one folder, ${slug}/, with everything inside it, but its top level has ${found}`);
  }
  if (top !== `${slug}/`) {
    throw refuse(
      `has the folder ${top} where the product's slug is ${slug}; WordPress would install it as a different plugin or theme`,
    );
  }
}

function findTheme(files: Map<string, ZipEntry>, slug: string): ZipEntry | undefined {
  const stylesheet = files.get(`${slug}/style.css`);
  if (!header(stylesheet, 'Theme Name')) return undefined;
  const templates = ['index.php', 'templates/index.html', 'block-templates/index.html'];
  if (header(stylesheet, 'Template') || templates.some((name) => files.has(`${slug}/${name}`))) return stylesheet;
  throw refuse('is a theme without index.php, templates/index.html or a parent theme');
}

function findMainFile(files: Map<string, ZipEntry>, slug: string, installedAs: string | null): ZipEntry {
  const plugins = [...files.values()].filter(
    (file) => /^[^/]+\/[^./][^/]*\.php$/.test(file.name) && header(file, 'Plugin Name'),
  );
  const named = (name: string | null) => plugins.find((file) => file.name === name);
  const main = named(installedAs) ?? findTheme(files, slug) ?? named(`${slug}/${slug}.php`) ?? plugins[0];
  if (!main) {
    throw refuse(
      `has no PHP file with a "Plugin Name" header, and no style.css with a "Theme Name" header, directly inside ${slug}/`,
    );
  }
  if (installedAs?.startsWith(`${slug}/`) && main.name !== installedAs) {
    throw refuse(
      `has ${main.name} as its main file, but sites run ${installedAs}; WordPress would deactivate it on update`,
    );
  }
  return main;
}

/**
 * Checks that WordPress could install the archive over the copy that sites have, whose main file is `installedAs`,
 * and reads its version and requirements.
 */
export function describeWordPressPackage(entries: ZipEntry[], slug: string, installedAs: string | null): PackageFacts {
  checkTopFolder(entries, slug);
  const files = new Map(entries.map((entry) => [entry.name, entry]));
  const main = findMainFile(files, slug, installedAs);
  const version = header(main, 'Version');
  if (!isVersion(version)) throw refuse(`needs a "Version" header like 1.2.0 in ${main.name}`);

  const readme = entries.find(({ name }) => name.toLowerCase() === `${slug}/readme.txt`.toLowerCase());
  // People also write `7.4+`, `>= 7.4` and `WordPress 6.0 or later`.
  const requirement = (name: string) =>
    /\d{1,4}(\.\d{1,4}){0,3}/.exec(`${header(main, name)} ${header(readme, name)}`)?.[0] ?? '';
  return {
    version,
    main_file: main.name,
    requires_wp: requirement('Requires at least'),
    requires_php: requirement('Requires PHP'),
    tested_wp: requirement('Tested up to'),
  };
}
