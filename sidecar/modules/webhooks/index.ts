import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { addressGuard } from './address-guard.ts';
import { webhookAlerts } from './alerts.ts';
import { createCourier } from './courier.ts';
import { hasEndpoints, logSweep, queueForEndpoints } from './deliveries.ts';
import { deliveryRoutes } from './delivery-routes.ts';
import { endpointRoutes } from './endpoint-routes.ts';
import { WEBHOOK_EVENTS } from './events.ts';

export { webhookMigrations } from './tables.ts';

export function webhooksFeature({ data, privateRanges }: { data: DataAccess; privateRanges: string[] }): Feature {
  const isAllowed = addressGuard(privateRanges);
  return {
    routes: [...endpointRoutes(isAllowed), ...deliveryRoutes],
    outbox: {
      webhooks: {
        events: WEBHOOK_EVENTS,
        isListening: hasEndpoints,
        deliver: queueForEndpoints,
        lane: createCourier(data, isAllowed),
      },
    },
    sweeps: { webhook_log: logSweep },
    messages: webhookAlerts,
  };
}
