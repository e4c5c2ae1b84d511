import type { IncomingMessage } from 'node:http';
import { parseSiteAddress } from '../../modules/licensing/index.ts';
import { withDeadline } from '../../platform/deadline.ts';
import { Refusal } from '../../platform/errors.ts';
import { type FindClient, networkOf } from '../../platform/http/client-address.ts';
import type { NamedResponse } from '../../platform/http/server.ts';
import type { CallRelay } from '../wordpress/index.ts';
import { type Answer, type CallServices, type Dialect, type LicenseCall, noVerdict } from './dialect.ts';
import { type Fields, parseForm, readFields } from './fields.ts';

// Inside the plugin's own wait, so that both answer within five.
const ANSWER_LIMIT_MS = 3000;

export interface Front {
  dialects: Dialect[];
  services: CallServices;
  relay: CallRelay;
  findClient: FindClient;
}

/** Thrown past the action, when the answer is not the action's to give. */
class Diverted {
  readonly answer: () => Promise<Answer> | Answer;

  constructor(answer: () => Promise<Answer> | Answer) {
    this.answer = answer;
  }
}

export const TOO_MANY_WRONG_KEYS = 'Too many wrong keys came from this address. Try again shortly.';
const OUTAGE = 'The licence server is not answering. Try again shortly.';

function openCall(
  front: Front,
  request: IncomingMessage,
  dialect: Dialect,
  action: string,
  fields: Fields,
): LicenseCall {
  const { data, desk, tokens, files } = front.services;
  const forwarded = front.relay.read(request);
  const findClient = () =>
    front.findClient(
      forwarded?.hops ?? [
        ...String(request.headers['x-forwarded-for'] ?? '').split(','),
        request.socket.remoteAddress ?? '',
      ],
    );

  const admit: LicenseCall['admit'] = async (credentials, siteUrl) => {
    const caller = await desk.identify(credentials, parseSiteAddress(siteUrl));
    if (!forwarded && caller.rules.filteredCalls.includes(`${dialect.parameter}=${action}`)) {
      const handed = { parameter: dialect.parameter, action, fields, client: findClient() };
      throw new Diverted(
        async () => (await front.relay.handOver(caller.store, request, handed)) ?? noVerdict(503, OUTAGE),
      );
    }
    const wait = desk.waitFor(caller, () => networkOf(findClient()));
    if (wait === 0) return caller;
    throw new Diverted(() => noVerdict(429, TOO_MANY_WRONG_KEYS, { 'Retry-After': wait }));
  };
  const userAgent = request.headers['user-agent'] ?? '';
  return { data, desk, tokens, files, action, fields, userAgent, isStaging: forwarded?.isStaging, admit };
}

async function perform(dialect: Dialect, call: LicenseCall): Promise<Answer> {
  const action = dialect.actions.get(call.action);
  if (!action) return noVerdict(404, `${dialect.parameter} must be one of ${[...dialect.actions.keys()].join(', ')}.`);
  try {
    return await action(call);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    // Site code may word refusals too.
    await call.admit({ key: '', hash: '' }, '');
    return dialect.refuse(call.action, error.message);
  }
}

function fieldsOfUrl(dialects: Dialect[], url: string): Fields {
  const queryAt = url.includes('?') ? url.indexOf('?') : url.length;
  const fields = parseForm(url.slice(queryAt));
  for (const dialect of queryAt > 1 ? dialects : [])
    Object.assign(fields, dialect.fieldsOfPath?.(url.slice(0, queryAt)));
  return fields;
}

export async function answerCall(front: Front, request: IncomingMessage, response: NamedResponse): Promise<Answer> {
  const { dialects } = front;
  if (!['GET', 'HEAD', 'POST'].includes(request.method ?? '')) return noVerdict(405, 'Use GET or POST.');
  const query = fieldsOfUrl(dialects, request.url ?? '');
  const namedIn = (fields: Fields) => dialects.find(({ parameter }) => fields[parameter] !== undefined);

  let fields: Fields;
  try {
    fields = await readFields(request, query);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const dialect = namedIn(query);
    return dialect?.refuse(query[dialect.parameter], error.message) ?? noVerdict(error.status, error.message);
  }
  const dialect = namedIn(query) ?? namedIn(fields);
  if (!dialect) return noVerdict(404, `Name an action in ${dialects.map(({ parameter }) => parameter).join(' or ')}.`);
  const named = query[dialect.parameter] ?? fields[dialect.parameter];
  const action = typeof named === 'string' ? named : '';
  if (dialect.actions.has(action)) response.locals = { route: `/?${dialect.parameter}=${action}`, isRoutine: true };

  try {
    return await withDeadline(perform(dialect, openCall(front, request, dialect, action, fields)), ANSWER_LIMIT_MS);
  } catch (error) {
    if (error instanceof Diverted) return error.answer();
    throw error;
  }
}
