export { calculate } from './calculate.ts';
export * from './fees.ts';
export * from './fields.ts';
export * from './input.ts';
export * from './priced.ts';
export * from './refunds.ts';
export * from './terms.ts';
export { roundOneTimeAmount, roundOneTimePercent, roundTaxPercent } from './typed-rates.ts';
