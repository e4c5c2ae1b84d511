import { errorBody } from '../../shared/schemas.ts';
import { SetupError, safeMessage } from '../platform/errors.ts';

const READ_WITHIN_MS = 30_000;
const UPLOAD_WITHIN_MS = 900_000;

/** Nothing is wrong with the request, so the same command may work later. */
export class StoreUnavailable extends SetupError {}

/** Something other than Gatehouse answered. */
class ForeignAnswer extends SetupError {}

type Query = Record<string, string | undefined>;

/** Sends a file with POST, or else makes a GET, to a path under `/v1`. */
export type StoreApi = <Body>(path: string, query: Query, file?: Blob) => Promise<Body>;

function failureOf(origin: string, { status, headers }: Response, body: unknown): SetupError {
  const error = errorBody.safeParse(body).data?.error;
  if (status >= 500 || status === 429)
    return new StoreUnavailable(error?.message ?? `${origin} answered with status ${status}.`);
  if (error) return new SetupError(error.message);
  if (status === 413) return new SetupError("The file is over the upload limit of the store's web server.");
  const target = headers.get('Location')?.split('?')[0];
  if (target) return new ForeignAnswer(`${origin} redirects to ${target}. Give the store's own address in --url.`);
  return new ForeignAnswer(
    `${origin} answered with status ${status}, but not as Gatehouse does. Check --url, and that the plugin is active.`,
  );
}

function apiAt(urlOf: (path: string) => string, apiKey: string): StoreApi {
  return async <Body>(path: string, query: Query, file?: Blob) => {
    const url = new URL(urlOf(path));
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, value);
    const unreachable = (error: unknown) => {
      throw new StoreUnavailable(`No answer from ${url.origin}: ${safeMessage(error)}`);
    };
    const response = await fetch(url, {
      method: file ? 'POST' : 'GET',
      headers: { Authorization: `Bearer ${apiKey}` },
      body: file,
      // The key goes only where the user said. With `manual`, fetch would keep the whole file in memory.
      redirect: file ? 'error' : 'manual',
      signal: AbortSignal.timeout(file ? UPLOAD_WITHIN_MS : READ_WITHIN_MS),
    }).catch(unreachable);
    const body = await response
      .json()
      .catch((error) => (error instanceof SyntaxError ? undefined : unreachable(error)));
    if (response.ok && typeof body === 'object' && body !== null && 'data' in body) return body as Body;
    throw failureOf(url.origin, response, body);
  };
}

/** The address is a sidecar's or a store's. A store is asked through `rest_route`, which needs no permalinks. */
export async function connectToStore(address: string, apiKey: string): Promise<StoreApi> {
  const base = address.replace(/(\/v1)?\/*$/, '');
  const direct = apiAt((path) => `${base}/v1${path}`, apiKey);
  try {
    await direct('/products', { limit: '1' });
    return direct;
  } catch (error) {
    if (!(error instanceof ForeignAnswer)) throw error;
    return apiAt((path) => `${base}/?rest_route=/gatehouse/v1${path}`, apiKey);
  }
}
