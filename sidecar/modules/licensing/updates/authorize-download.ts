import type { TokenKind } from '../../../platform/auth/tokens.ts';
import type { Context } from '../../../platform/context.ts';
import { requireProduct } from '../../catalog/index.ts';
import { findLicense } from '../licenses/queries.ts';
import { currentStanding } from '../licenses/standing.ts';
import { candidatesOf, type History, isPublished, readHistory } from '../releases/history.ts';
import { releaseFileName } from '../releases/releases.ts';
import { chooseRelease } from '../releases/rollout.ts';
import type { Release } from '../releases/tables.ts';
import { type DownloadClaims, keyFingerprintOf } from './download-tokens.ts';

export type DownloadResult =
  | { refused: 'bad_token' | 'license_not_valid' | 'no_file' }
  | { claims: DownloadClaims; release: Release; fileName: string };

/** The release that was offered or, once that is taken back, the one that the same site would be offered now. */
function releaseFor(history: History, claims: DownloadClaims): Release | undefined {
  if (!history.settings.enabled) return undefined;
  const offered = history.releases.find(({ id }) => id === claims.release);
  if (offered && isPublished(offered, history.settings.version)) return offered;
  return chooseRelease(candidatesOf(history), claims.recipient)?.release;
}

/** A token only says who is asking. The licence is checked again, so a refund stops links already handed out. */
export async function authorizeDownload(
  context: Context,
  kind: TokenKind<DownloadClaims>,
  token: string,
): Promise<DownloadResult> {
  const { db, now } = context;
  const claims = kind.verify(token, now);
  if (!claims) return { refused: 'bad_token' };
  const license = await findLicense(db, claims.license);
  if (
    license?.product_id !== claims.product ||
    keyFingerprintOf(license) !== claims.keyFingerprint ||
    (await currentStanding(context, license)) !== 'valid'
  ) {
    return { refused: 'license_not_valid' };
  }

  const release = releaseFor(await readHistory(db, claims.product), claims);
  if (!release) return { refused: 'no_file' };
  const fileName = releaseFileName((await requireProduct(db, claims.product)).slug, release);
  return { claims: { ...claims, release: release.id }, release, fileName };
}
