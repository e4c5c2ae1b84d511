import { z } from 'zod';
import { timestamp } from '../../../../shared/schemas.ts';
import { candidatesOf, channelOf, type History, isPublished } from './history.ts';
import { CHANNELS, type Release } from './tables.ts';

export const releaseView = z.object({
  id: z.number(),
  product_id: z.number(),
  version: z.string(),
  status: z.enum(['held', 'offered', 'superseded', 'withdrawn']),
  published: z.boolean().describe('Whether the status is offered'),
  channel: z.enum(CHANNELS),
  rollout_percent: z.number(),
  sha256: z.string(),
  size_bytes: z.number(),
  main_file: z.string().nullable(),
  requires_wp: z.string(),
  requires_php: z.string(),
  tested_wp: z.string(),
  created_at: timestamp,
  withdrawn_at: timestamp.nullable(),
});
export type ReleaseView = z.infer<typeof releaseView>;

export function releasePresenter(history: History): (release: Release) => ReleaseView {
  const current = history.settings.version;
  const offeredIds = new Set(candidatesOf(history).map(({ release }) => release?.id));

  function statusOf(release: Release): ReleaseView['status'] {
    if (release.withdrawn_at) return 'withdrawn';
    if (offeredIds.has(release.id)) return 'offered';
    return isPublished(release, current) ? 'superseded' : 'held';
  }

  return (release) =>
    releaseView.parse({
      ...release,
      status: statusOf(release),
      published: offeredIds.has(release.id),
      channel: channelOf(release, current),
      created_at: release.created_at.toISOString(),
      withdrawn_at: release.withdrawn_at?.toISOString() ?? null,
    });
}
