import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import type { Message } from '../../../platform/message.ts';
import { findCustomer } from '../../customers/index.ts';
import { findLicense, LICENSE_MAIL_REQUESTED } from '../../licensing/index.ts';

const mailRequest = z.object({ license_id: z.number(), email: z.string().optional() });

const samples = {
  product: 'My Plugin',
  product_and_variation: 'My Plugin (Team)',
  license_key: '0123456789abcdef0123456789abcdef',
  sites: '5',
  expires: '2030-04-30',
  code: 'PLG-2029040001',
};

export const licenseKeyMessage: Message<keyof typeof samples> = {
  name: 'license_key',
  event: LICENSE_MAIL_REQUESTED,
  kind: 'critical',
  secret: 'license_key',
  subject: 'Your licence key for {{product}}',
  body: [
    '{{greeting}}',
    'Here is your licence key for {{product_and_variation}}:',
    '{{license_key}}',
    'Sites: {{sites}}\nExpires: {{expires}}\nReference: {{code}}',
    "Enter the key in the product's licence settings to activate it and receive updates.",
    '{{site_name}}\n{{site_url}}',
  ].join('\n\n'),
  samples,
  async compose({ db, site }, eventData) {
    const request = mailRequest.parse(eventData);
    const license = await findLicense(db, request.license_id);
    if (!license || license.status === 'disabled') return undefined;
    const customer = license.customer_id === null ? undefined : await findCustomer(db, license.customer_id);
    const email = request.email ?? customer?.email;
    if (!email) return undefined;

    const { product_title, variation_title, activation_limit, expires_at } = license;
    return {
      to: { email, firstName: customer?.first_name },
      values: {
        product: product_title,
        product_and_variation: variation_title ? `${product_title} (${variation_title})` : product_title,
        license_key: license.license_key,
        sites: String(activation_limit || 'unlimited'),
        expires: expires_at ? localDate(expires_at, (await site()).timeZone) : 'never',
        code: license.entitlement_code,
      },
    };
  },
};
