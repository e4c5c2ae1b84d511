import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { tokenKind } from '../../platform/auth/tokens.ts';
import { systemClock } from '../../platform/clock.ts';
import type { Site } from '../../platform/context.ts';

const HEADER = 'x-gatehouse-relay';
const WAIT_MS = 4500;
const PASSED_ON = ['Gatehouse-Signature', 'Gatehouse-Keys', 'Retry-After'];

const claims = z.object({ hops: z.array(z.string()), isStaging: z.boolean().optional() });

interface HandedCall {
  parameter: string;
  action: string;
  fields: Record<string, unknown>;
  client: string;
}

/** Passes licence calls between the plugin and the sidecar. Each vouches to the other for where a call came from. */
export interface CallRelay {
  /** Undefined unless the plugin forwarded the call. */
  read(request: IncomingMessage): z.infer<typeof claims> | undefined;
  /** Has WordPress answer the call, with the site's filters. Undefined when it does not. */
  handOver(
    store: Site,
    request: IncomingMessage,
    call: HandedCall,
  ): Promise<{ status: number; jsonText: string; headers: Record<string, string> } | undefined>;
}

async function readAnswer(response: Response) {
  // The plugin marks its answers, which tells them from a page or a firewall's refusal.
  if (!response.headers.has(HEADER)) return void (await response.body?.cancel());
  const headers = PASSED_ON.flatMap((name) => (response.headers.has(name) ? [[name, response.headers.get(name)]] : []));
  return { status: response.status, jsonText: await response.text(), headers: Object.fromEntries(headers) };
}

export function createCallRelay(secret: string, wordpressUrl: string | undefined): CallRelay {
  const tokens = (purpose: string) => tokenKind({ secret, purpose, lifetimeSeconds: 60, claims });
  const [fromPlugin, toPlugin] = [tokens('forwarded-call'), tokens('handed-call')];
  return {
    read(request) {
      const token = request.headers[HEADER];
      return typeof token === 'string' ? fromPlugin.verify(token, systemClock.now()) : undefined;
    },
    async handOver(store, request, { parameter, action, fields, client }) {
      // It came from WordPress, with a token that is not good here, or back through the web server's own rule.
      if (request.headers[HEADER] !== undefined) return undefined;
      const token = toPlugin.sign({ hops: [client] }, systemClock.now());
      return fetch(`${wordpressUrl ?? store.url}/?${parameter}=${action}`, {
        method: 'POST',
        headers: {
          'Content-Type': 'application/json',
          'User-Agent': request.headers['user-agent'] ?? '',
          [HEADER]: token,
        },
        body: JSON.stringify(fields),
        redirect: 'manual',
        signal: AbortSignal.timeout(WAIT_MS),
      })
        .then(readAnswer)
        .catch(() => undefined);
    },
  };
}
