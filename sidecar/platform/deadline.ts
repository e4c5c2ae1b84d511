export class DeadlineExceeded extends Error {}

/** Stops waiting for the work after the given time. The work itself is not cancelled. */
export function withDeadline<Result>(work: Promise<Result>, limitMs: number): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new DeadlineExceeded(`No answer within ${limitMs} ms`)), limitMs);
    work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}
