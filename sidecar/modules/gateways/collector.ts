import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { batched } from '../../platform/batch.ts';
import type { DataAccess } from '../../platform/context.ts';
import { inTransaction } from '../../platform/database/transaction.ts';
import { Refusal, safeMessage } from '../../platform/errors.ts';
import type { Logger } from '../../platform/logger.ts';
import type { Worker } from '../../platform/work/handlers.ts';
import { paymentOf, readAttempt, urgeAttempt } from './attempts.ts';
import type { Gateway, Page } from './gateway.ts';
import { dueAttempts, leaseAttempts, RENEW_LEASES_MS, renewLeases } from './leases.ts';
import { pursue } from './pursue.ts';
import { type Finding, type Purposes, recordFindings, storeHandles } from './record-findings.ts';
import type { Attempt } from './tables.ts';

const BATCHES = { batchSize: 200, concurrency: 1, waiting: 10_000, answerWithinMs: 120_000 };
// While the database works on one, the other is prepared.
const RECORDINGS = { ...BATCHES, concurrency: 2 };
const CALLER_WAITS_MS = 12_000;

export interface CollectorParts {
  data: DataAccess;
  log: Logger;
  gateways: Gateway[];
  concurrency: number;
  purposes: Purposes;
}

/** Takes stored attempts to their gateways, and what comes of them back. */
export class Collector {
  readonly #parts: CollectorParts;
  readonly #limit: LimitFunction;
  readonly #inHand = new Map<Attempt[], Promise<unknown>>();
  readonly #keepHandle;
  readonly #record;

  constructor(parts: CollectorParts) {
    this.#parts = parts;
    this.#limit = pLimit(parts.concurrency);
    this.#keepHandle = batched(
      (wishes: Parameters<typeof storeHandles>[1]) =>
        inTransaction(parts.data.read().db, (db) => storeHandles(db, wishes)),
      BATCHES,
    );
    this.#record = batched((findings: Finding[]) => this.#recordAll(findings).then(() => findings), RECORDINGS);
  }

  get worker(): Worker {
    return {
      isDue: () => this.#isDue(),
      runNext: () => this.#runNext(),
      finish: () => Promise.all(this.#inHand.values()),
    };
  }

  /** For a caller who is waiting, and so goes ahead of the billing run. Gives the attempt, decided or not. */
  async collectNow(id: number): Promise<Attempt> {
    const { data } = this.#parts;
    const deadline = performance.now() + CALLER_WAITS_MS;
    for (;;) {
      const attempt = await readAttempt(data.read().db, id);
      const timeLeft = deadline - performance.now();
      if (!attempt.due_at || attempt.due_at > data.read().now || timeLeft <= 0) return attempt;
      const leased = await leaseAttempts(data.read(), 1, id);
      const pause = sleep(leased.length > 0 ? timeLeft : 50, undefined, { ref: false });
      await (leased.length > 0 ? Promise.race([this.#take(leased, (call) => call()), pause]) : pause);
    }
  }

  /** Gives the address of an attempt's page, or null once it is decided. */
  async openPage(id: number): Promise<string | null> {
    const { data, log } = this.#parts;
    const attempt = await readAttempt(data.read().db, id);
    if (attempt.decided_at || attempt.handle) return attempt.decided_at ? null : attempt.url;
    try {
      const page = await this.#gatewayOf(attempt).openPage(data.read(), paymentOf(attempt) as Page);
      await this.#keepHandle({ attempt, ...page });
      return (await readAttempt(data.read().db, id)).url;
    } catch (error) {
      await data.change('system', (change) => urgeAttempt(change, id));
      await this.collectNow(id);
      if (error instanceof Refusal) throw error;
      log.warn({ payment: id, error }, 'payment page not opened');
      throw new Refusal(503, 'gateway_unavailable', 'The payment service is not answering. Try again shortly.');
    }
  }

  #gatewayOf({ gateway: name }: Attempt): Gateway {
    const gateway = this.#parts.gateways.find((candidate) => candidate.name === name);
    if (!gateway) throw new Error(`The gateway ${name} is not configured.`);
    return gateway;
  }

  async #isDue(): Promise<boolean> {
    const { db, now } = this.#parts.data.read();
    return (await dueAttempts(db, now).limit(1).executeTakeFirst()) !== undefined;
  }

  // One lot is at the gateways while those before it are recorded.
  async #runNext(): Promise<boolean> {
    const lot = Math.max(BATCHES.batchSize, this.#parts.concurrency);
    const hasRoom = this.#limit.pendingCount < lot && this.#undecided < 3 * lot;
    const leased = hasRoom && (await this.#isDue()) ? await leaseAttempts(this.#parts.data.read(), lot) : [];
    if (leased.length > 0) void this.#take(leased, this.#limit);
    else if (this.#inHand.size === 0) return false;
    else await Promise.race([...this.#inHand.values(), sleep(250, undefined, { ref: false })]);
    return true;
  }

  #undecided = 0;

  #take(attempts: Attempt[], inTurn: Parameters<typeof pursue>[0]['inTurn']): Promise<unknown> {
    const { data, log } = this.#parts;
    const warn = (error: unknown) => log.warn({ error }, 'payment left for a later look');
    const heartbeat = setInterval(() => renewLeases(data.read().db, attempts).catch(warn), RENEW_LEASES_MS);
    const keepHandle = (attempt: Attempt, handle: string) => this.#keepHandle({ attempt, handle });
    const context = data.read();

    const settle = async (attempt: Attempt) => {
      const found = await (async () =>
        pursue({ context, gateway: this.#gatewayOf(attempt), inTurn, keepHandle }, attempt))().catch((error) =>
        this.#unknown(attempt, error),
      );
      await this.#record({ attempt, found }).catch(warn);
      this.#undecided--;
    };
    this.#undecided += attempts.length;
    const done = Promise.all(attempts.map(settle)).finally(() => {
      clearInterval(heartbeat);
      this.#inHand.delete(attempts);
    });
    this.#inHand.set(attempts, done);
    return done;
  }

  #unknown({ id, gateway }: Attempt, error: unknown): Finding['found'] {
    this.#parts.log.warn({ payment: id, gateway, error }, 'payment not settled');
    return { outcome: 'unknown', error: safeMessage(error).slice(0, 2000) };
  }

  /** One that cannot be recorded is looked at again later, and holds up no other. */
  async #recordAll(findings: Finding[]): Promise<void> {
    const { data, purposes } = this.#parts;
    const record = (some: Finding[]) => data.change('system', (change) => recordFindings(change, purposes, some));
    try {
      await record(findings);
    } catch (error) {
      const [{ attempt }] = findings as [Finding];
      if (findings.length === 1) return record([{ attempt, found: this.#unknown(attempt, error) }]);
      for (const finding of findings) await this.#recordAll([finding]);
    }
  }
}
