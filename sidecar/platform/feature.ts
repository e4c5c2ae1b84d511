import type { Route } from './http/route.ts';
import type { Message } from './message.ts';
import type { Handlers } from './work/handlers.ts';

/** What a module or an adapter adds to a running sidecar. */
export interface Feature extends Partial<Handlers> {
  routes?: Route[];
  messages?: Message[];
}
