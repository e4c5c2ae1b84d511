import { z } from 'zod';
import { idParams } from '../../../../shared/schemas.ts';
import { BUNDLE_REFUSAL, saveLicenseSettings } from '../../../modules/licensing/index.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type ErrorDialect, type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { takeStoreProduct } from '../store/products.ts';
import { fluentCartErrors } from './errors.ts';
import { settingsBody, toSettingsChange } from './settings-input.ts';
import { presentSettings, settingsView } from './settings-view.ts';

const errors: ErrorDialect = {
  schema: z.union([fluentCartErrors.schema, z.object({ message: z.string() })]),
  render: (refusal) =>
    refusal.code === BUNDLE_REFUSAL ? { message: refusal.message } : fluentCartErrors.render(refusal),
};

const resource = {
  path: '/wp-json/fluent-cart/v2/licensing/products/{id}/settings',
  params: idParams,
  errors,
};

export const licenseSettingsRoutes: Route[] = [
  readRoute({
    ...resource,
    summary: "Show a product's licence settings",
    access: 'licenses:read',
    response: settingsView,
    handle: ({ db }, { params }) => presentSettings(db, params.id),
  }),
  writeRoute({
    ...resource,
    method: 'POST',
    summary: "Save a product's licence settings",
    access: 'licenses:write',
    body: jsonBody(settingsBody),
    response: z.object({ message: z.string(), warning: z.string().optional() }),
    async handle(change, { params, body: { settings } }) {
      // Every buyer of a PLG product would wait for a key while its licensing is off.
      await takeStoreProduct(change, params.id, settings.enabled === 'yes' ? 'PLG' : 'ORD');
      const warnings = await saveLicenseSettings(change, params.id, toSettingsChange(settings));
      return { message: 'Settings has been updated successfully.', warning: warnings.join(' ') || undefined };
    },
  }),
];
