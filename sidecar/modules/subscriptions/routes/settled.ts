import type { Role } from '../changes/records.ts';
import { idOf } from '../model.ts';
import type { Services } from '../parts.ts';
import { advanceIfDue } from '../run/worker.ts';
import { readSubscription } from '../store.ts';
import { presentSubscription } from '../view.ts';

/** Does what has fallen due by the caller's action, so that the answer shows its outcome. */
export async function showSettled(services: Services, name: string, role: Role) {
  const { data, collector } = services;
  await advanceIfDue(services, idOf(name));
  const { attempt_id } = await readSubscription(data.read().db, name);
  if (attempt_id !== null) {
    await collector.collectNow(attempt_id);
    await advanceIfDue(services, idOf(name));
  }
  return presentSubscription(data.read(), await readSubscription(data.read().db, name), role);
}
