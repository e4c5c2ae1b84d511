import WPAPI from 'wpapi';
import { z } from 'zod';
import { tokenKind } from '../../platform/auth/tokens.ts';
import { systemClock } from '../../platform/clock.ts';
import type { Context } from '../../platform/context.ts';
import { sha256 } from '../../platform/crypto.ts';
import { Refusal } from '../../platform/errors.ts';

const TIMEOUT_MS = 30_000;

// A filter is asked for inside a transaction, and those who wait for its locks give up after five seconds.
const FILTER_TIMEOUT_MS = 4000;

type PluginRoute =
  'events' | 'mail' | 'filters' | 'reports' | 'refunds' | 'subscriptions' | 'quote-orders' | 'users' | 'pages';

/** Resolves once the plugin has confirmed that it acted on the message, now or earlier, with any result. */
export type CallPlugin = (context: Context, route: PluginRoute, message: object) => Promise<unknown>;

// Other plugins' notices can surround the JSON, and a maintenance page can be a 200, so the answer is searched.
function judgeAnswer(response: Response, text: string): void {
  if (response.ok && text.includes('"gatehouse_received":true')) return;
  if (response.status >= 300 && response.status < 400) {
    throw new Error(
      'WordPress redirects deliveries. Set GATEHOUSE_WORDPRESS_URL to an address that it serves directly.',
    );
  }
  const [, code, quoted] = /"code":"(\w+)","message":("(?:[^"\\]|\\.)*")/.exec(text) ?? [];
  const message = quoted ? JSON.parse(quoted) : 'no answer from the plugin';
  if (code === 'gatehouse_final') throw new Refusal(422, code, message);
  const cause = code === 'rest_no_route' ? 'the Gatehouse plugin is not active' : message;
  throw new Error(`WordPress answered ${response.status}: ${cause}`);
}

export function createPluginClient(secret: string, wordpressUrl: string | undefined): CallPlugin {
  const claims = z.object({ route: z.string(), body: z.string() });
  const tokens = tokenKind({ secret, purpose: 'wordpress', lifetimeSeconds: 60, claims });

  async function post(request: WPAPI.WPRequest, message: unknown): Promise<unknown> {
    const url = new URL(request.toString());
    const body = JSON.stringify(message);
    const route = url.searchParams.get('rest_route') ?? '';
    const token = tokens.sign({ route, body: sha256(body) }, systemClock.now());
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', 'X-Gatehouse-Token': token },
      body,
      redirect: 'manual',
      signal: AbortSignal.timeout(route.endsWith('/filters') ? FILTER_TIMEOUT_MS : TIMEOUT_MS),
    });
    const text = await response.text();
    judgeAnswer(response, text);
    const value = /"gatehouse_value":"([\da-f]+)"/.exec(text)?.[1];
    return value && JSON.parse(Buffer.from(value, 'hex').toString());
  }

  let client: { base: string; api: WPAPI } | undefined;
  return async (context, route, message) => {
    const base = wordpressUrl ?? (await context.site()).url;
    if (!base) throw new Error('WordPress is not installed in this database under this table prefix.');
    // This form of address works with any permalink setting.
    if (client?.base !== base)
      client = { base, api: new WPAPI({ endpoint: `${base}/index.php?rest_route=/`, transport: { post } }) };
    return client.api.root(`gatehouse-sidecar/v1/${route}`).create(message);
  };
}
