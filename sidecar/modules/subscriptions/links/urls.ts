import type { Site } from '../../../platform/context.ts';

export const buyUrl = ({ url }: Site, price: { token: string }) => `${url}/?gatehouse-buy=${price.token}`;

/** Whoever has it can pay the open bill and change the card. */
export const payUrl = ({ url }: Site, subscription: { token: string }) => `${url}/?gatehouse-pay=${subscription.token}`;
