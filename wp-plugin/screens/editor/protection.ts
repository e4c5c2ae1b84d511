import type { Resource } from './page-data.ts';

const PATH = '/gatehouse/v1/protections';

const FIELDS = ['action', 'message', 'redirect_url', 'teaser_mode', 'teaser_words', 'teaser_text'] as const;

export interface Drip {
  plan_id: number;
  drip_type: 'immediate' | 'delayed' | 'fixed_date';
  drip_delay_days: string;
  /** A time in the site's zone. */
  drip_date: string;
}

/** As it is typed. An empty field stands for the site's default. */
export type Form = Record<(typeof FIELDS)[number], string> & { isRestricted: boolean; drip: Drip[] };

type Stored = Record<(typeof FIELDS)[number], string | number | null> & {
  id: number | null;
  drip: (Pick<Drip, 'plan_id' | 'drip_type'> & { drip_delay_days: number; drip_date: string | null })[];
};

const queryOf = (resource: Resource) => new URLSearchParams({ ...resource });

export async function loadForm(resource: Resource): Promise<Form> {
  const { data } = await wp.apiFetch<{ data: Stored }>({ path: `${PATH}/resource?${queryOf(resource)}` });
  const fields = Object.fromEntries(FIELDS.map((name) => [name, String(data[name] ?? '')]));
  return {
    ...(fields as Record<(typeof FIELDS)[number], string>),
    isRestricted: data.id !== null || data.drip.length > 0,
    drip: data.drip.map((drip) => ({
      ...drip,
      drip_delay_days: String(drip.drip_delay_days),
      drip_date: drip.drip_date ? wp.date.date('Y-m-d\\TH:i', drip.drip_date) : '',
    })),
  };
}

export async function saveForm(resource: Resource, form: Form): Promise<void> {
  if (!form.isRestricted) {
    await wp.apiFetch({ method: 'POST', path: `${PATH}/bulk-delete`, data: { resources: [resource] } });
    return;
  }
  const protection = {
    ...resource,
    ...Object.fromEntries(FIELDS.map((name) => [name, form[name].trim() || null])),
    plan_ids: form.drip.map(({ plan_id }) => plan_id),
    drip: form.drip.map((drip) => ({
      ...drip,
      drip_delay_days: (drip.drip_type === 'delayed' && drip.drip_delay_days) || null,
      drip_date: drip.drip_type === 'fixed_date' && drip.drip_date ? wp.date.getDate(drip.drip_date).toJSON() : null,
    })),
  };
  await wp.apiFetch({ method: 'PUT', path: PATH, data: protection });
}

/** The sidecar's failures and WordPress's differ in shape. */
export function messageOf(failure: unknown): string {
  const { error, message } = failure as { error?: { message: string }; message?: string };
  return error?.message ?? message ?? String(failure);
}
