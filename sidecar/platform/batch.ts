import { withDeadline } from './deadline.ts';

interface Limits {
  batchSize: number;
  /** Batches under way at once. While they run, the next one fills. */
  concurrency: number;
  waiting: number;
  /** For one batch, counted from its oldest question. */
  answerWithinMs: number;
}

export class Overloaded extends Error {}

interface Waiting<Question, Answer> {
  question: Question;
  askedAt: number;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/**
 * Merges the questions of one turn of the event loop into one call of `answerAll`, which answers in their order.
 * A question never joins a batch that has begun, so its answer is never older than the question.
 */
export function batched<Question, Answer>(
  answerAll: (questions: Question[]) => Promise<Answer[]>,
  limits: Limits,
): (question: Question) => Promise<Answer> {
  const queue: Array<Waiting<Question, Answer>> = [];
  let running = 0;
  let isScheduled = false;

  async function run(batch: typeof queue): Promise<void> {
    running++;
    try {
      const timeLeftMs = limits.answerWithinMs - (performance.now() - (batch[0]?.askedAt ?? 0));
      const answers = await withDeadline(answerAll(batch.map(({ question }) => question)), Math.max(timeLeftMs, 1));
      for (const [index, answer] of answers.entries()) batch[index]?.resolve(answer);
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    running--;
    schedule();
  }

  function schedule(): void {
    if (isScheduled || queue.length === 0 || running >= limits.concurrency) return;
    isScheduled = true;
    setImmediate(() => {
      isScheduled = false;
      void run(queue.splice(0, limits.batchSize));
      schedule();
    });
  }

  return (question) =>
    new Promise((resolve, reject) => {
      if (queue.length >= limits.waiting) return reject(new Overloaded('Too many questions are waiting.'));
      queue.push({ question, askedAt: performance.now(), resolve, reject });
      schedule();
    });
}
