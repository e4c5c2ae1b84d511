import type { Keyring } from './keyring.ts';

/** What the client sent, and what it is told. */
export interface Exchange {
  action: string;
  nonce: string;
  item_id: string;
  license_key: string;
  site_url: string;
  status: number;
  body: string;
}

/** The headers that prove an answer to be this store's, to this very call. */
export function signAnswer(keyring: Keyring, exchange: Exchange): Record<string, string> {
  const { action, nonce, item_id, license_key, site_url, status, body } = exchange;
  return {
    'Gatehouse-Signature': keyring.sign(
      'gatehouse-answer-1',
      action,
      nonce,
      item_id,
      license_key,
      site_url,
      String(status),
      body,
    ),
    'Gatehouse-Keys': keyring.chain,
  };
}
