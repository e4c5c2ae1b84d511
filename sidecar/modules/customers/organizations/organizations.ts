import type { z } from 'zod';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { organizationFields } from './fields.ts';
import { record } from './record.ts';
import type { Organization } from './tables.ts';
import { presentOrganization } from './views.ts';

type Fields = z.infer<typeof organizationFields>;

export async function createOrganization(change: Change, fields: Fields): Promise<Organization> {
  const row = { tax_id: null, preferred_currency: null, ...fields, created_at: change.now };
  const created = { id: await insertedId(change.db.insertInto('gh_organizations').values(row)), ...row };
  await record(change, created.id, 'organization.created', { organization: presentOrganization(created) });
  return created;
}

export async function updateOrganization(change: Change, organization: Organization, fields: Partial<Fields>) {
  if (Object.keys(fields).length === 0) return organization;
  await change.db.updateTable('gh_organizations').set(fields).where('id', '=', organization.id).execute();
  const updated = { ...organization, ...fields };
  await record(change, updated.id, 'organization.updated', { organization: presentOrganization(updated) });
  return updated;
}
