import type { Policies } from '../../../../shared/policies/index.ts';
import type { Change } from '../../../platform/context.ts';
import { announce, note } from '../history.ts';
import type { Entitlement } from '../tables.ts';
import { updateEntitlement } from '../update-entitlement.ts';
import type { Failure } from './attempt.ts';
import { PROVISIONING_FAILED } from './events.ts';
import { saveProgress } from './progress.ts';
import type { Progress } from './tables.ts';

export const RETRY_PROVISIONING = 'entitlement.retry_provisioning';

/** An outage is waited out for about three hours, like any queued work, before it uses up the policy's retries. */
const OUTAGE = { maxRuns: 20, maxDelaySeconds: 15 * 60 };
const RETRY_DELAYS_SECONDS = [60, 10 * 60];
const LATER_DELAY_SECONDS = 60 * 60;

async function retryIn(change: Change, entitlement: Entitlement, seconds: number, fields: Partial<Progress>) {
  const retry_at = new Date(change.now.getTime() + seconds * 1000);
  await saveProgress(change.db, entitlement, { ...fields, retry_at });
  await change.schedule(RETRY_PROVISIONING, { id: entitlement.id }, retry_at);
  return updateEntitlement(change, entitlement, { provisioning: 'retrying' });
}

/** Arranges the next try, or leaves it to the admin. */
export async function recordFailure(
  change: Change,
  entitlement: Entitlement,
  { reason, isOutage }: Failure,
  { progress, policies }: { progress: Progress; policies: Policies },
): Promise<Entitlement> {
  const outages = progress.outages + 1;
  if (isOutage && outages <= OUTAGE.maxRuns) {
    const because = `Setting it up waits for WordPress to answer: ${reason}`;
    if (outages === 1) await note(change, entitlement, 'entitlement.provisioning_delayed', { because });
    return retryIn(change, entitlement, Math.min(2 ** outages, OUTAGE.maxDelaySeconds), {
      outages,
      last_error: reason,
    });
  }

  const { retry_on_failure, max_retries } = policies.provisioning;
  const fields = { failures: progress.failures + 1, last_error: reason };
  const why = {
    because: `Setting it up failed: ${reason}`,
    decidedBy: retry_on_failure.value ? [retry_on_failure, max_retries] : [retry_on_failure],
    details: { attempts: fields.failures, reason },
  };
  if (retry_on_failure.value && progress.failures < max_retries.value) {
    await note(change, entitlement, 'entitlement.provisioning_delayed', why);
    return retryIn(change, entitlement, RETRY_DELAYS_SECONDS[progress.failures] ?? LATER_DELAY_SECONDS, fields);
  }
  await saveProgress(change.db, entitlement, { ...fields, retry_at: null });
  const failed = await updateEntitlement(change, entitlement, { provisioning: 'failed' });
  await (entitlement.provisioning === 'failed' ? note : announce)(change, failed, PROVISIONING_FAILED, why);
  return failed;
}
