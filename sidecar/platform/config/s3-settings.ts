import { z } from 'zod';
import { httpUrl } from '../../../shared/schemas.ts';
import type { S3Config } from '../s3-client.ts';
import { credential } from './fields.ts';

export const s3Settings = z.object({
  GATEHOUSE_S3_BUCKET: z
    .string()
    .regex(/^[a-z\d][\w.-]{1,61}[a-z\d]$/i, "must be a bucket's name alone, of 3 to 63 characters")
    .optional(),
  GATEHOUSE_S3_ACCESS_KEY_ID: credential.optional(),
  GATEHOUSE_S3_SECRET_ACCESS_KEY: credential.optional(),
  GATEHOUSE_S3_ENDPOINT: httpUrl
    .refine((url) => !/[?#@]/.test(url), 'must have no password, query or fragment')
    .optional(),
  GATEHOUSE_S3_REGION: z
    .string()
    .regex(/^[a-z\d-]{1,40}$/i, 'must be a region like eu-west-1')
    .optional(),
  GATEHOUSE_S3_PREFIX: z
    .string()
    .regex(/^\/?[\w-][\w.-]*(\/[\w-][\w.-]*)*\/?$/, 'must be a folder like gatehouse/releases')
    .optional(),
  GATEHOUSE_S3_ADDRESSING: z.enum(['path', 'subdomain']).optional(),
  GATEHOUSE_S3_DOWNLOADS: z.enum(['stream', 'redirect']).optional(),
});
type S3Settings = z.infer<typeof s3Settings>;

const REQUIRED = ['GATEHOUSE_S3_BUCKET', 'GATEHOUSE_S3_ACCESS_KEY_ID', 'GATEHOUSE_S3_SECRET_ACCESS_KEY'] as const;

/** Half a set of settings must not quietly leave the files on the local disk. */
export function checkS3Settings(values: S3Settings, context: z.RefinementCtx): void {
  if (s3Settings.keyof().options.every((name) => values[name] === undefined)) return;
  const refuse = (name: keyof S3Settings, message: string) =>
    context.addIssue({ code: 'custom', path: [name], message });
  for (const name of REQUIRED) if (!values[name]) refuse(name, 'is required with the other GATEHOUSE_S3_ settings');

  const endpoint = values.GATEHOUSE_S3_ENDPOINT;
  if (!endpoint && !values.GATEHOUSE_S3_REGION)
    refuse('GATEHOUSE_S3_REGION', 'is required unless GATEHOUSE_S3_ENDPOINT is set');
  if (values.GATEHOUSE_S3_ADDRESSING === 'subdomain' && /\/\/(\[|[\d.]+(:|\/|$))/.test(endpoint ?? '')) {
    refuse('GATEHOUSE_S3_ADDRESSING', 'must be path when the endpoint is an IP address');
  }
}

export function s3ConfigOf(values: S3Settings): S3Config | undefined {
  const [bucket, accessKeyId, secretAccessKey] = REQUIRED.map((name) => values[name]);
  if (!bucket || !accessKeyId || !secretAccessKey) return undefined;
  const region = values.GATEHOUSE_S3_REGION ?? 'us-east-1';
  const endpoint = new URL(values.GATEHOUSE_S3_ENDPOINT ?? `https://s3.${region}.amazonaws.com`);
  // Amazon prefers subdomains, but its certificate does not cover a name with dots.
  const usual = values.GATEHOUSE_S3_ENDPOINT || bucket.includes('.') ? 'path' : 'subdomain';
  const isInHost = (values.GATEHOUSE_S3_ADDRESSING ?? usual) === 'subdomain';

  const host = isInHost ? `${bucket}.${endpoint.host}` : endpoint.host;
  const path = `${endpoint.pathname}/${isInHost ? '' : bucket}/${values.GATEHOUSE_S3_PREFIX ?? ''}/`;
  return {
    baseUrl: `${endpoint.protocol}//${host}${path.replace(/\/+/g, '/')}`,
    region,
    accessKeyId,
    secretAccessKey,
    redirectsDownloads: values.GATEHOUSE_S3_DOWNLOADS === 'redirect',
  };
}
