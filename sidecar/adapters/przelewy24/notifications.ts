import { z } from 'zod';
import { inWords } from '../../../shared/money.ts';
import { dataOf } from '../../../shared/schemas.ts';
import { type Attempt, noteAttempt } from '../../modules/gateways/index.ts';
import type { Change } from '../../platform/context.ts';
import { secretsMatch } from '../../platform/crypto.ts';
import { Refusal } from '../../platform/errors.ts';
import { decodeText, parseJson, signedBody } from '../../platform/http/body.ts';
import { plainRoute, type Route } from '../../platform/http/route.ts';
import { validate } from '../../platform/validate.ts';
import { type Account, NOTIFICATION_PATH } from './account.ts';
import { REFUND_FAILED } from './events.ts';
import type { Notice } from './notices.ts';
import { attemptOf } from './register.ts';
import { orderReturn } from './returns.ts';
import { orderId as orderDigits, parseWire, signatureOf } from './wire.ts';

const MAX_NOTIFICATION_BYTES = 16 * 1024;
const REFUND_REJECTED = 1;

const [number, text, flag] = [z.number().int(), z.string(), z.boolean()];
const orderId = orderDigits.transform(BigInt);

// Each lists its fields in the order in which they are signed.
const payment = z.object({
  ...{ merchantId: number, posId: number, sessionId: text, amount: number, originAmount: number },
  ...{ currency: text, orderId, methodId: number, statement: text },
});
const refund = z.object({
  ...{ orderId, sessionId: text, refundsUuid: text, merchantId: number },
  ...{ amount: number, currency: text, status: number },
});
const cardAccepted = z.object({
  ...{ amount: number, '3ds': flag, method: number, refId: text, orderId, sessionId: text, bin: number },
  ...{ maskedCCNumber: text, ccExp: text, hash: text, cardCountry: text, risk: number, liabilityshift: flag },
});
const cardDeclined = z.object({
  ...{ amount: number, '3ds': flag, method: number, orderId, sessionId: text, errorCode: text, errorMessage: text },
});
const envelope = z.looseObject({ sessionId: text, sign: text });

/** False for a session that is not ours. */
type Apply = (change: Change) => Promise<boolean>;

const note = (change: Change, sessionId: string, notice?: Notice) =>
  noteAttempt(change, attemptOf(sessionId), notice && JSON.stringify(notice));

const paidOutcome = z.object({ refs: z.array(z.string()).min(1) });

function isUnclaimed({ state, outcome }: Attempt, id: string): boolean {
  if (state !== 'paid') return state === 'closed' || state === 'declined';
  const refs = paidOutcome.safeParse(JSON.parse(outcome ?? 'null')).data?.refs;
  return refs !== undefined && !refs.includes(id);
}

/** Przelewy24 repeats this until the payment is verified, so one that crosses a closing look is not lost. */
async function applyPayment(change: Change, fields: z.infer<typeof payment>): Promise<boolean> {
  const { sessionId, amount, currency } = fields;
  const paid = { orderId: String(fields.orderId), amount, currency };
  const attempt = await note(change, sessionId, { says: 'paid', ...paid });
  if (attempt && isUnclaimed(attempt, paid.orderId))
    await orderReturn(change, { ...paid, sessionId, amount: BigInt(amount) }, 'unclaimed');
  return attempt !== undefined;
}

async function applyRefund(change: Change, fields: z.infer<typeof refund>): Promise<boolean> {
  if (!(await note(change, fields.sessionId))) return false;
  if (fields.status === REFUND_REJECTED) {
    const failure = { payment: String(fields.orderId), amount: inWords(fields.amount, fields.currency) };
    await change.publish(REFUND_FAILED, { ...failure, reason: 'Przelewy24 rejected the refund.' }, fields.refundsUuid);
  }
  return true;
}

function readNotification({ config, log }: Account, body: Buffer): Apply {
  // For its refusals, which name the fault. Its numbers are too coarse for an order's id.
  parseJson(body);
  const given = validate(envelope, parseWire(decodeText(body)), 'body');
  function signed<Fields extends object>(schema: z.ZodType<Fields>): Fields {
    const fields = validate(schema, given, 'body');
    if (secretsMatch(given.sign, signatureOf(fields, config.crcKey))) return fields;
    log.error('Przelewy24 notification refused');
    throw new Refusal(401, 'invalid_signature', 'sign does not match the fields and GATEHOUSE_P24_CRC_KEY.');
  }
  const noting = (notice?: Notice) => async (change: Change) => Boolean(await note(change, given.sessionId, notice));

  if ('refundsUuid' in given) {
    const fields = signed(refund);
    return (change) => applyRefund(change, fields);
  }
  if ('refId' in given) {
    signed(cardAccepted);
    return noting();
  }
  if ('errorCode' in given) return noting({ says: 'declined', code: signed(cardDeclined).errorCode.slice(0, 40) });
  const fields = signed(payment);
  return (change) => applyPayment(change, fields);
}

export const notificationRoute = (account: Account | undefined): Route =>
  plainRoute({
    method: 'POST',
    path: NOTIFICATION_PATH,
    summary: "Take Przelewy24's notification of a payment, a card or a refund, signed with the CRC key",
    access: 'public',
    body: signedBody(envelope, MAX_NOTIFICATION_BYTES),
    response: dataOf(z.object({ status: z.enum(['received', 'ignored']) })),
    async handle({ body }) {
      if (!account) throw new Refusal(404, 'not_configured', 'Przelewy24 is not configured.');
      const isOurs = await account.data.change('przelewy24', readNotification(account, body));
      return { data: { status: isOurs ? ('received' as const) : ('ignored' as const) } };
    },
  });
