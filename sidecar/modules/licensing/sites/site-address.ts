const MAX_ADDRESS_LENGTH = 500;

// Most addresses are like this, and come out of the URL parser unchanged.
const PLAIN_SITE = /^https?:\/\/(?:www\.)?((?!www\.|.*xn--)(?:[a-z\d-]{1,63}\.){1,5}[a-z]{2,24})\/?$/;

export interface SiteAddress {
  /** The one spelling under which a site takes its seat, like `example.com:8080/shop`. */
  address: string;
  host: string;
  path: string;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * Scheme, host case, `www.`, default ports, trailing slashes and Unicode or punycode make no difference. A path or
 * another port does. Undefined when the text is not a site's address.
 */
export function parseSiteAddress(input: string): SiteAddress | undefined {
  const plainHost = PLAIN_SITE.exec(input)?.[1];
  if (plainHost) return { address: plainHost, host: plainHost, path: '' };

  // Some clients encode the address before their HTTP library encodes it again.
  const text = (/^\s*https?%3a/i.test(input) ? decoded(input) : input).trim();
  const withoutScheme = text.replace(/^(https?:)?\/\//i, '');
  if (/^(\/|[a-z][a-z\d+.-]*:\/)/i.test(withoutScheme) || !URL.canParse(`http://${withoutScheme}`)) return undefined;

  const url = new URL(`http://${withoutScheme}`);
  const host = url.hostname.replace(/\.$/, '').replace(/^www\.(?=.*\.)/, '');
  const port = ['', '443'].includes(url.port) ? '' : `:${url.port}`;
  const folders = url.pathname.split('/').filter((folder) => folder !== '');
  const path = folders.map((folder) => `/${encodeURIComponent(decoded(folder))}`).join('');
  const address = host + port + path;
  const isHost = /^([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/.test(host);
  return isHost && address.length <= MAX_ADDRESS_LENGTH ? { address, host, path } : undefined;
}
