export interface Clock {
  now(): Date;
}

/** The only reader of the machine's time. Signature ages use it directly, since they ignore the test clock. */
export const systemClock: Clock = { now: () => new Date() };
