import { z } from 'zod';
import { Refusal } from '../../platform/errors.ts';

const WAIT_MS = 10_000;
const MAX_ANSWER_BYTES = 64 * 1024;

export interface Upstream {
  url: string;
  itemId: number;
}

// FluentCart sends some numbers as text, and null for what it does not have.
const count = z.coerce.number().catch(0);
const words = z.string().catch('');

const granted = z.object({
  status: z.enum(['valid', 'expired', 'invalid', 'deactivated']),
  product_id: z.coerce.number(),
  expiration_date: words,
  activation_limit: count,
  activations_count: count,
  product_title: words,
  variation_title: words,
  renew_url: words,
});
const refused = z.object({ error_type: z.string().min(1), message: words });

export type Granted = z.infer<typeof granted>;
export type Verdict = Granted | z.infer<typeof refused>;

async function readJson(response: Response): Promise<unknown> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_ANSWER_BYTES) return undefined;
    chunks.push(chunk);
  }
  return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
}

async function readVerdict(response: Response): Promise<Verdict | undefined> {
  const json = await readJson(response);
  // Some firewalls and rate limiters add an `error_type` of their own.
  if (![200, 422].includes(response.status)) return undefined;
  return refused.safeParse(json).data ?? (response.ok ? granted.safeParse(json).data : undefined);
}

/** Undefined when no verdict came: an outage, a rate limit, a page or a redirect. */
export function callUpstream(
  upstream: Upstream,
  action: 'activate_license' | 'check_license' | 'deactivate_license',
  fields: { license_key: string; site_url: string },
): Promise<Verdict | undefined> {
  return fetch(`${upstream.url}/?fluent-cart=${action}`, {
    method: 'POST',
    body: new URLSearchParams({ ...fields, item_id: String(upstream.itemId) }),
    // The key goes to the configured store and nowhere else.
    redirect: 'manual',
    signal: AbortSignal.timeout(WAIT_MS),
  })
    .then(readVerdict)
    .catch(() => undefined);
}

export const upstreamOutage = () =>
  new Refusal(503, 'upstream_unavailable', 'The upstream store is not answering. Nothing was changed.');
