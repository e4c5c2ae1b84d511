import { expect, test } from 'vitest';
import { addressGuard } from '../../sidecar/modules/webhooks/address-guard.ts';

const words = (text) => text.trim().split(/\s+/);

test('only addresses of the public internet are allowed by default', () => {
  const open = words('1.1.1.1 172.15.255.255 172.32.0.0 100.128.0.0 2606:4700::1111 ::ffff:1.1.1.1 64:ff9b::101:101');
  const closed = words(`
    0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 127.255.0.9 169.254.0.1 172.16.0.0 172.31.255.255 192.0.0.1
    192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 0177.0.0.1 0x7f000001 2130706433
    :: ::1 ::7f00:1 ::ffff:127.0.0.1 ::ffff:a00:1 fc00::1 fd12::1 fe80::1 fe80::1%eth0 fec0::1 ff02::1
    64:ff9b::a00:1 64:ff9b:1::1 2002:7f00:1:: 2001::1 localhost 1.1.1.1.1`);
  expect([...open, ...closed, ''].filter(addressGuard([]))).toEqual(open);
});

test('the configured ranges are allowed too, and nothing beside them', () => {
  const open = words('10.1.0.1 ::ffff:10.1.0.1 192.168.0.5 fd12::1 127.0.0.1 ::1 1.1.1.1');
  const closed = words('10.2.0.1 192.168.0.6 fd13::1 169.254.0.1 0.0.0.0');
  const isAllowed = addressGuard(['10.1.0.0/16', '192.168.0.5', 'fd12::/16', 'loopback']);
  expect([...open, ...closed].filter(isAllowed)).toEqual(open);
});
