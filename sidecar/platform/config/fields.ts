import { z } from 'zod';
import { httpUrl } from '../../../shared/schemas.ts';

export const baseUrl = httpUrl
  .refine((url) => !/[?#]/.test(url), 'must have no query or fragment')
  .transform((url) => url.replace(/\/+$/, ''));

export const credential = z
  .string()
  .trim()
  .regex(/^[!-~]+$/, 'must be ASCII without spaces');
