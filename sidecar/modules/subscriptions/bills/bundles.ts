import type { Db } from '../../../platform/database/tables.ts';
import { readSetting, writeSetting } from '../../../platform/settings.ts';
import type { Subscription } from '../model.ts';
import { DAY_MS } from '../rules.ts';

const SETTING = 'payment_bundling';
const MOST_IN_A_BUNDLE = 5;

export const isBundlingOn = async (db: Db) => (await readSetting(db, SETTING)) === 'on';

export const switchBundling = (db: Db, isOn: boolean) => writeSetting(db, SETTING, isOn ? 'on' : 'off');

/** A payment is made with one card, so that and the organization that answers for it must be the same too. */
function criteriaOf(subscription: Subscription): string {
  const { id, customer_id, organization_id, billing_entity, gateway, method, setup, currency } = subscription;
  if (!method || setup.collection !== 'automatic') return String(id);
  const card = [method.type, method.fingerprint ?? method.ref];
  return JSON.stringify([customer_id, organization_id, billing_entity, gateway, card, setup.capture, currency]);
}

/**
 * The earliest that is due leads a bundle, and takes in those like it that renew within 24 hours of it. One that is
 * not due and finds no bundle is left out.
 */
export function bundlesOf<Member extends Subscription>(candidates: Member[], now: Date): Member[][] {
  const open = new Map<string, Member[]>();
  const bundles: Member[][] = [];
  for (const member of candidates.toSorted((a, b) => a.term.end - b.term.end || a.id - b.id)) {
    const criteria = criteriaOf(member);
    const bundle = open.get(criteria);
    if (bundle?.[0] && bundle.length < MOST_IN_A_BUNDLE && member.term.end - bundle[0].term.end <= DAY_MS)
      bundle.push(member);
    else if (member.term.end <= now.getTime()) {
      bundles.push([member]);
      open.set(criteria, bundles.at(-1) as Member[]);
    }
  }
  return bundles;
}
