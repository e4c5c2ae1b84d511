import ipaddr from 'ipaddr.js';
import proxyAddr from 'proxy-addr';

/** `hops` are the addresses that a request came through, the nearest last. */
export type FindClient = (hops: string[]) => string;

export function areProxyRanges(ranges: string[]): boolean {
  try {
    proxyAddr.compile(ranges);
    return true;
  } catch {
    return false;
  }
}

// Some load balancers add the port.
const withoutPort = (hop: string) => hop.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');

/** What lies beyond a hop is believed only if that hop is a trusted proxy. */
export function clientFinder(trustedProxies: string[]): FindClient {
  const isTrusted = proxyAddr.compile(trustedProxies);
  return (hops) => {
    let client = '';
    for (const hop of hops.map(withoutPort).reverse()) {
      if (!ipaddr.isValid(hop)) break;
      client = hop;
      if (!isTrusted(hop, 0)) break;
    }
    return client;
  };
}

/** One subscriber has a whole IPv6 /64, so that counts as one address. */
export function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  const ip = ipaddr.process(address);
  return ip instanceof ipaddr.IPv6 ? ip.parts.slice(0, 4).join(':') : ip.toString();
}
