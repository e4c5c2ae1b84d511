import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { expirySweep } from './expiry-sweep.ts';
import { nightlyReconciliation, problemsMessage } from './reconcile/nightly.ts';
import { assetRoutes } from './routes/assets.ts';
import { creditRoutes } from './routes/credits.ts';
import { portalRoutes } from './routes/portal.ts';
import { reconciliationRoutes } from './routes/reconciliation.ts';
import { reservationRoutes } from './routes/reservations.ts';
import { transactionRoutes } from './routes/transactions.ts';
import { walletRoutes } from './routes/wallets.ts';

export const ledgerFeature = (data: DataAccess): Feature => ({
  routes: [
    ...assetRoutes,
    ...walletRoutes(data),
    ...creditRoutes,
    ...transactionRoutes,
    ...reservationRoutes(data),
    ...reconciliationRoutes,
    ...portalRoutes(data),
  ],
  sweeps: { wallets: expirySweep, reconciliation: nightlyReconciliation },
  messages: [problemsMessage],
});
