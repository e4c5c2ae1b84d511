import type { DataAccess } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import {
  forgetHeldLicense,
  type HeldLicense,
  lockHeldLicense,
  readHeldLicense,
  writeHeldLicense,
} from './held-license.ts';
import { callUpstream, type Granted, type Upstream, upstreamOutage } from './store-client.ts';

const SUBJECT = 'setting:upstream_license';
const NO_SEAT_TO_FREE = ['license_not_found', 'site_not_found'];

function heldFrom(verdict: Granted, license_key: string, now: Date): HeldLicense {
  const { status, expiration_date, product_id: _product, ...terms } = verdict;
  return {
    status: status === 'deactivated' ? 'invalid' : status,
    license_key,
    expires: /^\d{4}-\d\d-\d\d/.exec(expiration_date)?.[0] ?? 'lifetime',
    ...terms,
    checked_at: now.toISOString(),
  };
}

/** This site's own key. The store is asked first and the verdict saved after, so no transaction waits for it. */
export class UpstreamKey {
  readonly #data: DataAccess;
  readonly #upstream: Upstream;

  constructor(data: DataAccess, upstream: Upstream) {
    this.#data = data;
    this.#upstream = upstream;
  }

  /** Undefined without a key. */
  async check(actor: string): Promise<(HeldLicense & { is_stale: boolean }) | undefined> {
    const held = await this.#held();
    if (!held) return undefined;
    const verdict = await this.#call('check_license', held.license_key);
    if (!verdict) return { ...held, is_stale: true };

    return this.#data.change(actor, async ({ db, now, audit }) => {
      const current = await lockHeldLicense(db, this.#upstream);
      // The key was replaced or removed while the store was asked.
      if (current?.license_key !== held.license_key) return current && { ...current, is_stale: false };
      const license: HeldLicense =
        'error_type' in verdict
          ? { ...held, ...verdict, status: 'invalid', checked_at: now.toISOString() }
          : heldFrom(verdict, held.license_key, now);
      await writeHeldLicense(db, this.#upstream, license);
      if (license.status !== current.status)
        await audit('upstream_license.changed', SUBJECT, { status: license.status });
      return { ...license, is_stale: false };
    });
  }

  async activate(actor: string, key: string): Promise<HeldLicense> {
    const verdict = await this.#call('activate_license', key);
    if (verdict && 'error_type' in verdict) throw new Refusal(422, verdict.error_type, verdict.message);
    if (verdict?.status !== 'valid') throw upstreamOutage();

    const { license, replaced } = await this.#data.change(actor, async ({ db, now, audit }) => {
      const replaced = (await lockHeldLicense(db, this.#upstream))?.license_key;
      const license = heldFrom(verdict, key, now);
      await writeHeldLicense(db, this.#upstream, license);
      await audit('upstream_license.activated', SUBJECT);
      return { license, replaced };
    });
    if (replaced && replaced.toLowerCase() !== key.toLowerCase()) await this.#call('deactivate_license', replaced);
    return license;
  }

  async deactivate(actor: string): Promise<void> {
    const held = await this.#held();
    if (!held) return;
    const verdict = await this.#call('deactivate_license', held.license_key);
    if (!verdict) throw upstreamOutage();
    if ('error_type' in verdict && !NO_SEAT_TO_FREE.includes(verdict.error_type)) {
      throw new Refusal(422, verdict.error_type, verdict.message);
    }
    await this.#data.change(actor, async ({ db, audit }) => {
      if ((await lockHeldLicense(db, this.#upstream))?.license_key !== held.license_key) return;
      await forgetHeldLicense(db);
      await audit('upstream_license.deactivated', SUBJECT);
    });
  }

  #held() {
    return readHeldLicense(this.#data.read().db, this.#upstream);
  }

  async #call(action: Parameters<typeof callUpstream>[1], license_key: string) {
    const { url } = await this.#data.read().site();
    return callUpstream(this.#upstream, action, { license_key, site_url: url });
  }
}
