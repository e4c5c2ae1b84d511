import { isDeepStrictEqual } from 'node:util';
import { MAX_FEES } from '../../../shared/pricing/fees.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import { errorCode, invalidField, Refusal } from '../../platform/errors.ts';
import type { RuleFields } from './fields.ts';
import { lockRule, type Rule, requireRule } from './queries.ts';

const subjectOf = (id: number) => `fee_rule:${id}`;

const fieldsOf = ({ id, created_at, updated_at, ...fields }: Rule): RuleFields => fields;

function toRow({ key, enabled, ...definition }: RuleFields, now: Date) {
  if ((definition.minimum ?? 0) > (definition.maximum ?? Infinity)) {
    throw invalidField('maximum', 'must be at least the minimum');
  }
  return { fee_key: key, enabled: Number(enabled), definition: JSON.stringify(definition), updated_at: now };
}

function refuseTakenKey(error: unknown): never {
  throw errorCode(error) === 'ER_DUP_ENTRY' ? invalidField('key', 'is taken by another fee rule') : error;
}

export async function createRule({ db, now, audit }: Change, fields: RuleFields): Promise<Rule> {
  const existing = await db.selectFrom('gh_fee_rules').select('id').execute();
  if (existing.length >= MAX_FEES) {
    throw new Refusal(409, 'too_many_fee_rules', `There can be at most ${MAX_FEES} fee rules. Delete one first.`);
  }
  const insert = db.insertInto('gh_fee_rules').values({ ...toRow(fields, now), created_at: now });
  const id = await insertedId(insert).catch(refuseTakenKey);
  await audit('fee_rule.created', subjectOf(id), fields);
  return requireRule(db, id);
}

export async function updateRule({ db, now, audit }: Change, id: number, edits: Partial<RuleFields>): Promise<Rule> {
  const before = await lockRule(db, id);
  const changes = Object.entries(edits)
    .map(([field, to]) => ({ field, from: before[field as keyof RuleFields], to }))
    .filter(({ from, to }) => !isDeepStrictEqual(from, to));
  if (changes.length === 0) return before;

  const row = toRow({ ...fieldsOf(before), ...edits }, now);
  await db.updateTable('gh_fee_rules').set(row).where('id', '=', id).execute().catch(refuseTakenKey);
  await audit('fee_rule.updated', subjectOf(id), { changes });
  return requireRule(db, id);
}

export async function deleteRule({ db, audit }: Change, id: number): Promise<Rule> {
  const rule = await lockRule(db, id);
  await db.deleteFrom('gh_fee_rules').where('id', '=', id).execute();
  await audit('fee_rule.deleted', subjectOf(id), fieldsOf(rule));
  return rule;
}
