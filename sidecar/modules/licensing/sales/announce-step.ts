import { formatGmt } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import type { Step } from '../../orders/index.ts';
import type { NamedLicense } from '../licenses/queries.ts';
import { presentLicense } from '../licenses/view.ts';

function eventOf({ kind, payment }: Step): string {
  if (payment?.is_void) return kind === 'renewal' ? 'license.renewal_reverted' : 'license.upgrade_reverted';
  return kind === 'renewal' ? 'license.renewed' : 'license.upgraded';
}

export async function announceStep(change: Change, step: Step, before: NamedLicense, license: NamedLicense) {
  const details = {
    order: step.payment?.order ?? null,
    old_date: before.expires_at && formatGmt(before.expires_at),
    old_variation_id: before.variation_id,
  };
  await change.audit(eventOf(step), `license:${license.id}`, { ...details, variation_id: license.variation_id });
  await change.publish(eventOf(step), { license: presentLicense(change.now, license), ...details });
}
