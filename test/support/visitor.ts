import { http } from './client.ts';

/** A buyer's browser, as far as cookies go. It does not follow redirects. */
export function newVisitor() {
  const cookies = new Map();
  return async function visit(url, { method = 'GET', body, headers } = {}) {
    const Cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const answer = await http(method, url, { body, headers: { Cookie, ...headers } });
    for (const line of answer.headers.getSetCookie()) cookies.set(...line.split(';')[0].split(/=(.*)/, 2));
    return { ...answer, text: answer.bytes.toString(), location: answer.headers.get('location') };
  };
}

export const linkFor = (store, action, { license_key }, more = {}) =>
  `${store.site.url}/?${new URLSearchParams({ 'fluent-cart': action, license_key, ...more })}`;
