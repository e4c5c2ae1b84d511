import { z } from 'zod';
import { requiredText } from '../../../shared/schemas.ts';

export const WILDCARD = '*';

/** Those that are neither a post type nor a taxonomy, and whose ids are not numbers. */
const NAMED_TYPES = ['url_pattern', 'special_page'];

export interface Resource {
  resource_type: string;
  resource_id: string;
}

export const resourceFields = {
  resource_type: requiredText(40)
    .toLowerCase()
    .regex(/^[a-z0-9_-]+$/, 'must be the name of a post type or taxonomy, like post or category')
    .transform((type) => (type === 'tag' ? 'post_tag' : type))
    .pipe(z.string()),
  resource_id: z.preprocess((id) => (typeof id === 'number' ? String(id) : id), requiredText(191)),
};

/** Why the id cannot be one of its type. */
export function faultOfResource({ resource_type, resource_id }: Resource): string | undefined {
  if (NAMED_TYPES.includes(resource_type) || resource_id === WILDCARD) return undefined;
  return /^[1-9]\d{0,14}$/.test(resource_id) ? undefined : 'must be a positive whole number, or * for all';
}

/** For a schema's `check`. */
export function checkResource({ value, issues }: z.core.ParsePayload<Resource>): void {
  const message = faultOfResource(value);
  if (message) issues.push({ code: 'custom', path: ['resource_id'], message, input: value.resource_id });
}

export const keyOf = ({ resource_type, resource_id }: Resource) => `${resource_type}:${resource_id}`;

export const resourceColumns = ({ resource_type, resource_id }: Resource) => ({
  resource_type,
  resource_id,
  object_id: NAMED_TYPES.includes(resource_type) ? 0 : Number(resource_id) || 0,
});
