import { describe } from 'vitest';
import { useStore } from '../support/store.ts';
import { useClub } from './restricting/club.ts';
import { editorTests } from './restricting/editor.ts';
import { fileTests } from './restricting/files.ts';
import { gateTests } from './restricting/gates.ts';
import { sectionTests } from './restricting/sections.ts';

// One site, in a subfolder, serves them all. The last ones stop its servers.
const club = useClub(useStore({ basePath: '/site', wordpressSource: process.env.GATEHOUSE_TEST_WORDPRESS_DIR }));

describe('gates', () => gateTests(club));
describe('the editor', () => editorTests(club));
describe('files', () => fileTests(club));
describe('shortcodes and blocks', () => sectionTests(club));
