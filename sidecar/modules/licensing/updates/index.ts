export { authorizeDownload } from './authorize-download.ts';
export { createDownloadTokens, type DownloadTokens } from './download-tokens.ts';
export { listLicensedTitles } from './licensed-titles.ts';
export { makeOffer, offerUpdate, type UpdateOffer } from './offer-update.ts';
