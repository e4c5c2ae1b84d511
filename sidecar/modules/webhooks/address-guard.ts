import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import ipaddr from 'ipaddr.js';
import proxyAddr from 'proxy-addr';

const GLOBAL_IPV6 = ipaddr.IPv6.parseCIDR('2000::/3');
const NAT64 = ipaddr.IPv6.parseCIDR('64:ff9b::/96');

export type IsAllowed = (address: string) => boolean;

export class PrivateAddress extends Error {}

function isPublic(ip: ipaddr.IPv4 | ipaddr.IPv6): boolean {
  if (ip instanceof ipaddr.IPv4) return ip.range() === 'unicast';
  // A network without IPv4 reaches all of it through such addresses.
  if (ip.match(NAT64)) return isPublic(ipaddr.fromByteArray(ip.toByteArray().slice(12)));
  return ip.match(GLOBAL_IPV6) && ip.range() === 'unicast';
}

/** Allows addresses of the public internet, and those in the given ranges. */
export function addressGuard(privateRanges: string[]): IsAllowed {
  const isListed = proxyAddr.compile(privateRanges);
  return (address) => {
    if (!ipaddr.isValid(address)) return false;
    const ip = ipaddr.process(address);
    return isPublic(ip) || isListed(ip.toString(), 0);
  };
}

/** The addresses of the URL's host that may be connected to. Throws if there are none. */
export async function allowedAddresses(url: URL, isAllowed: IsAllowed): Promise<[LookupAddress, ...LookupAddress[]]> {
  const found = await lookup(url.hostname.replace(/^\[|\]$/g, ''), { all: true });
  const [first, ...others] = found.filter(({ address }) => isAllowed(address));
  if (first) return [first, ...others];
  throw new PrivateAddress('leads to a private address, which GATEHOUSE_WEBHOOK_PRIVATE_RANGES does not list');
}
