import { z } from 'zod';
import type { Context, DomainEvent } from '../../../platform/context.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import { keyDigest } from './digests.ts';

const retirement = z.object({
  license: z.object({ id: z.number(), license_key: z.string() }),
  old_key: z.string().optional(),
});

/** Remembers withdrawn keys that were issued here, so that importing an older export does not bring them back. */
export const retiredKeysSubscriber = {
  events: ['license.deleted', 'license.key_regenerated'],
  async deliver(event: DomainEvent, { db }: Context): Promise<void> {
    const { license, old_key = license.license_key } = retirement.parse(event.data);
    await insertUnlessDuplicate(
      db.insertInto('gh_key_records').values({ key_digest: keyDigest(old_key), license_id: license.id }),
    );
  },
};
