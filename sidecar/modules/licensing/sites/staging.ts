import ipaddr from 'ipaddr.js';
import { getSubdomain } from 'tldts';
import type { SiteAddress } from './site-address.ts';

const WORDS = ['staging', 'stage', 'dev', 'test', 'qa', 'sandbox', 'beta', 'preview', 'uat', 'development'];

/** Spelt as FluentCart's filters expect them. */
export const STAGING_PATTERNS = {
  staging_subdomains: WORDS.map((word) => `${word}.`),
  staging_subfolders: WORDS.map((word) => `/${word}/`),
  staging_domains: [
    'localhost',
    '.local',
    '.test',
    '.cloudwaysapps.com',
    '.dreamhostps.com',
    '.flywheelsites.com',
    '.kinsta.cloud',
    '.liquidweb.cloud',
    '.pantheonsite.io',
    '.pressable.site',
    '.runcloud.link',
    '.sg-host.com',
    '.staging.wpmudev.host',
    '.wp1.sh',
    '.wpengine.com',
    '.wpenginepowered.com',
  ],
};
export type StagingPatterns = typeof STAGING_PATTERNS;

const PRIVATE_RANGES = ['loopback', 'private', 'linkLocal', 'uniqueLocal', 'carrierGradeNat', 'unspecified'];

/** A word may be numbered. With a dash at one end, like `dev-`, it stands for any name that starts or ends so. */
function isNamed(name: string, pattern: string): boolean {
  const word = pattern.toLowerCase().replace(/^[\s./]+|[\s./]+$/g, '');
  if (word.endsWith('-')) return name.startsWith(word);
  if (word.startsWith('-')) return name.endsWith(word);
  return word !== '' && name.startsWith(word) && /^(-?\d+)?$/.test(name.slice(word.length));
}

/** With a leading dot, the domain itself is not meant. */
function isUnder(host: string, pattern: string): boolean {
  const domain = pattern.trim().toLowerCase().replace(/^\*/, '');
  return domain.startsWith('.') ? host.endsWith(domain) : `.${host}`.endsWith(`.${domain}`);
}

function isStagingHost(host: string, patterns: StagingPatterns): boolean {
  const ip = host.replace(/^\[|\]$/g, '');
  if (ipaddr.isValid(ip)) return PRIVATE_RANGES.includes(ipaddr.process(ip).range());
  if (patterns.staging_domains.some((pattern) => isUnder(host, pattern))) return true;
  // Only labels below the registered name count: dev.to and beta.co.uk are real sites.
  const labels = (getSubdomain(host, { allowPrivateDomains: true }) ?? '').split('.');
  return labels.some((label) => patterns.staging_subdomains.some((pattern) => isNamed(label, pattern)));
}

export function isStagingSite({ host, path }: SiteAddress, patterns = STAGING_PATTERNS): boolean {
  const folder = path.split('/')[1]?.toLowerCase() ?? '';
  return isStagingHost(host, patterns) || patterns.staging_subfolders.some((pattern) => isNamed(folder, pattern));
}
