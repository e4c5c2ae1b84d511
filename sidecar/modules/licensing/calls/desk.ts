import { batched } from '../../../platform/batch.ts';
import type { Clock } from '../../../platform/clock.ts';
import type { Context, DataAccess, Site } from '../../../platform/context.ts';
import type { Logger } from '../../../platform/logger.ts';
import { createSnapshots, type Snapshot } from '../../../platform/snapshot.ts';
import type { Credentials } from '../licenses/queries.ts';
import { type Standing, standingOf } from '../licenses/standing.ts';
import { type LicensingRules, readLicensingRules } from '../rules.ts';
import type { Versions } from '../sites/activations.ts';
import type { SiteAddress } from '../sites/site-address.ts';
import { findOffering, type Offering } from '../updates/offering.ts';
import { GuessLimit } from './guess-limit.ts';
import { type CalledLicense, type Found, licenseLookUp, type Question } from './look-up.ts';
import { Sightings } from './sightings.ts';

const BATCH_LIMITS = { batchSize: 256, concurrency: 1, waiting: 20_000, answerWithinMs: 3000 };

/** Who is calling, and everything else that an answer needs, as of a moment after the call arrived. */
export interface Caller {
  credentials: Credentials;
  site: SiteAddress | undefined;
  /** Set when any licence has been activated on that site. */
  siteId: number | null;
  license: CalledLicense | undefined;
  /** `invalid` without a licence. */
  standing: Standing;
  activation: { id: number; hash: string } | undefined;
  store: Site;
  rules: LicensingRules;
  snapshot: Snapshot;
  now: Date;
}

const loadStore = async ({ db, site }: Context) => ({ store: await site(), rules: await readLicensingRules(db) });

// A hash stands for one site only; it must not reveal the key to a copy of that site, or another site's hash.
function activationOf(found: Found, { key, hash }: Credentials): Caller['activation'] {
  if (found.activation_id === null || (!key && found.activation_hash !== hash)) return undefined;
  return { id: found.activation_id, hash: found.activation_hash };
}

export const offeringOf = ({ snapshot }: Caller, productId: number): Promise<Offering | undefined> =>
  snapshot.remember(`offering ${productId}`, ({ db }) => findOffering(db, productId));

/** Receives the calls of every installed copy. Licences are read afresh for each, many in one query. */
export class LicenseDesk {
  readonly #clock: Clock;
  readonly #lookUp: (question: Question) => Promise<Found>;
  readonly #snapshotAt: (revision: string | null) => Snapshot;
  readonly #guesses = new GuessLimit();
  readonly #sightings: Sightings;

  constructor(data: DataAccess, clock: Clock, log: Logger) {
    const { db } = data.read();
    this.#clock = clock;
    this.#lookUp = batched(licenseLookUp(db), BATCH_LIMITS);
    this.#snapshotAt = createSnapshots(data);
    this.#sightings = new Sightings(db, log);
  }

  async identify(credentials: Credentials, site: SiteAddress | undefined): Promise<Caller> {
    const found = await this.#lookUp({ key: credentials.key, hash: credentials.hash, address: site?.address ?? '' });
    const snapshot = this.#snapshotAt(found.revision);
    const { store, rules } = await snapshot.remember('store', loadStore);
    const license = found.id === null ? undefined : found;
    const now = this.#clock.now();
    const standing = license ? standingOf(license, now, rules.grace_period_days) : 'invalid';
    const activation = activationOf(found, credentials);
    return { credentials, site, siteId: found.site_id, license, standing, activation, store, rules, snapshot, now };
  }

  /** The seconds for which a network that is guessing keys must wait, or 0. */
  waitFor({ credentials, license, activation, siteId, rules }: Caller, findNetwork: () => string): number {
    const credential = credentials.key || credentials.hash;
    const attempt = { credential, isKnown: license !== undefined, siteId, isActivated: activation !== undefined };
    return this.#guesses.waitFor(findNetwork, attempt, rules.wrong_keys_per_minute);
  }

  noteSighting({ activation, now }: Caller, versions: Versions): void {
    if (activation) this.#sightings.note(activation.id, now, versions);
  }

  /** Writes the sightings that are still in memory. */
  flush(): Promise<void> {
    return this.#sightings.flush();
  }
}
