import type { Change } from '../../platform/context.ts';
import { nameOf, type Subscription } from './model.ts';

export type Happening =
  | 'created'
  | 'updated'
  | 'payment_failed'
  | 'unpaid'
  | 'recovered'
  | 'paused'
  | 'resumed'
  | 'cancellation_scheduled'
  | 'cancellation_withdrawn'
  | 'cancelled'
  | 'completed'
  | 'change_requested'
  | 'change_rejected'
  | 'change_scheduled'
  | 'change_unscheduled'
  | 'plan_changed'
  | 'credited'
  | 'card_expiring'
  | 'card_needed'
  | 'card_changed'
  | 'set_aside';

export const eventOf = (happening: Happening) => `subscription.${happening}`;

/** Adds an audit entry, and publishes an event of that name. `subject` is a subscription, or another biller's reference. */
export async function tell(
  change: Change,
  subject: Pick<Subscription, 'id'> | string,
  happening: Happening,
  details: object = {},
) {
  const subscription = typeof subject === 'string' ? subject : nameOf(subject);
  await change.audit(eventOf(happening), `subscription:${subscription}`, { ...details });
  await change.publish(eventOf(happening), { subscription, ...details });
}
