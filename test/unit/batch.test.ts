import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { batched, Overloaded } from '../../sidecar/platform/batch.ts';
import { DeadlineExceeded } from '../../sidecar/platform/deadline.ts';

function doubler(limits) {
  const begun = [];
  const answerAll = (numbers) =>
    new Promise((resolve, reject) => begun.push({ numbers, reject, finish: () => resolve(numbers.map((n) => n * 2)) }));
  return {
    begun,
    ask: batched(answerAll, { batchSize: 10, concurrency: 1, waiting: 10, answerWithinMs: 60_000, ...limits }),
  };
}

test('a question never joins a batch that has begun', async () => {
  const { begun, ask } = doubler();
  const first = Promise.all([ask(1), ask(2)]);
  await nextTurn();
  const second = Promise.all([ask(3), ask(4)]);
  await nextTurn();
  begun[0].finish();
  expect(await first).toEqual([2, 4]);
  await nextTurn();
  begun[1].finish();
  expect([await second, begun.map(({ numbers }) => numbers)]).toEqual([
    [6, 8],
    [
      [1, 2],
      [3, 4],
    ],
  ]);
});

test('a batch that fails or hangs takes only its own questions with it, and a full queue refuses more', async () => {
  const { begun, ask } = doubler({ batchSize: 1, waiting: 2, answerWithinMs: 200 });
  const outcomes = Promise.allSettled([ask(1), ask(2), ask(3)]);
  await nextTurn();
  begun[0].reject(new RangeError());
  expect((await outcomes).map(({ reason }) => reason.constructor)).toEqual([RangeError, DeadlineExceeded, Overloaded]);
  const later = ask(4);
  await nextTurn();
  begun[2].finish();
  expect(await later).toBe(8);
});
