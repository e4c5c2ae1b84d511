import type { Site } from '../../platform/context.ts';
import type { Message } from '../../platform/message.ts';

export interface Wording {
  subject: string;
  body: string;
}

export const PLACEHOLDER = /\{\{\s*([^{}]*?)\s*\}\}/g;

const MAX_SUBJECT_LENGTH = 255;

const oneLine = (text: string) => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ').trim();

/** The placeholders that every message has. */
export function commonValues(site: Site, firstName = '') {
  const name = oneLine(firstName);
  return { greeting: name ? `Hello ${name},` : 'Hello,', site_name: site.name, site_url: site.url };
}

/** One pass, so that a value which looks like a placeholder stays as it is. An empty paragraph is left out. */
export function render(template: Wording, values: Record<string, string>): Wording {
  const known = new Map(Object.entries(values));
  const fill = (text: string) => text.replace(PLACEHOLDER, (_whole, name) => known.get(name) ?? '');
  return {
    subject: [...oneLine(fill(template.subject))].slice(0, MAX_SUBJECT_LENGTH).join(''),
    body: template.body
      .split('\n\n')
      .map(fill)
      .filter((paragraph) => paragraph.trim() !== '')
      .join('\n\n'),
  };
}

/** An admin may run several sites, so an alert that is sent to them names its own. */
export function forSending({ kind }: Message, template: Wording): Wording {
  const lacksSite = kind === 'alert' && !template.subject.includes('site_name');
  return lacksSite ? { ...template, subject: `[{{site_name}}] ${template.subject}` } : template;
}
