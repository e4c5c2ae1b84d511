import { przelewy24Migrations } from './adapters/przelewy24/index.ts';
import { stripeMigrations } from './adapters/stripe/index.ts';
import { woocommerceMigrations } from './adapters/woocommerce/index.ts';
import { wordpressMigrations } from './adapters/wordpress/index.ts';
import { billingMigrations } from './modules/billing/index.ts';
import { cartMigrations } from './modules/carts/index.ts';
import { catalogMigrations } from './modules/catalog/index.ts';
import { creditMigrations } from './modules/credits/index.ts';
import { customerMigrations, organizationMigrations } from './modules/customers/index.ts';
import { entitlementMigrations, provisioningMigrations } from './modules/entitlements/index.ts';
import { feeMigrations } from './modules/fees/index.ts';
import { gatewayMigrations } from './modules/gateways/index.ts';
import { ledgerMigrations } from './modules/ledger/index.ts';
import {
  licenseSalesMigrations,
  licenseTransferMigrations,
  licensingMigrations,
  releaseMigrations,
} from './modules/licensing/index.ts';
import { memberImportMigrations, membershipMigrations, planGroupMigrations } from './modules/memberships/index.ts';
import { notificationMigrations } from './modules/notifications/index.ts';
import { orderMigrations } from './modules/orders/index.ts';
import { paymentMigrations } from './modules/payments/index.ts';
import { policyMigrations } from './modules/policies/index.ts';
import { pricingMigrations } from './modules/pricing/index.ts';
import { quoteMigrations } from './modules/quotes/index.ts';
import { refundMigrations } from './modules/refunds/index.ts';
import { renewalMigrations } from './modules/renewals/index.ts';
import { serviceMigrations } from './modules/services/index.ts';
import { signingMigrations } from './modules/signing/index.ts';
import { ownSubscriptionMigrations } from './modules/subscriptions/index.ts';
import { webhookMigrations } from './modules/webhooks/index.ts';
import type { Migrations } from './platform/database/migrate.ts';
import { platformMigrations } from './platform/migrations.ts';

export const migrations: Migrations = {
  ...platformMigrations,
  ...catalogMigrations,
  ...customerMigrations,
  ...entitlementMigrations,
  ...orderMigrations,
  ...licensingMigrations,
  ...releaseMigrations,
  ...signingMigrations,
  ...licenseSalesMigrations,
  ...licenseTransferMigrations,
  ...wordpressMigrations,
  ...policyMigrations,
  ...organizationMigrations,
  ...paymentMigrations,
  ...stripeMigrations,
  ...przelewy24Migrations,
  ...woocommerceMigrations,
  ...renewalMigrations,
  ...refundMigrations,
  ...provisioningMigrations,
  ...serviceMigrations,
  ...notificationMigrations,
  ...webhookMigrations,
  ...ledgerMigrations,
  ...creditMigrations,
  ...feeMigrations,
  ...pricingMigrations,
  ...billingMigrations,
  ...cartMigrations,
  ...quoteMigrations,
  ...gatewayMigrations,
  ...ownSubscriptionMigrations,
  ...membershipMigrations,
  ...planGroupMigrations,
  ...memberImportMigrations,
};
