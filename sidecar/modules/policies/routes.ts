import { z } from 'zod';
import {
  editsOf,
  LEVELS,
  type Level,
  mapFields,
  policiesView,
  policyPatch,
  type Settings,
} from '../../../shared/policies/index.ts';
import { dataOf, entitlementClass, recordId, requiredText } from '../../../shared/schemas.ts';
import type { Context, DataAccess } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { plainRoute, type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { type Governed, policiesOf, type Target } from './effective.ts';
import { savePolicies } from './save-policies.ts';

const impactView = pageOf(
  z.object({
    code: z.string(),
    title: z.string(),
    changes: z.array(z.object({ field: z.string(), from: z.unknown(), to: z.unknown() })),
  }),
).extend({ total: z.number() });

/** What policies must know of the things that they govern. */
export interface Hierarchy {
  /** What the target inherits through. Refuses one that does not exist. */
  placeOf(db: Db, target: Target): Promise<Governed>;
  affectedBy(
    context: Context,
    change: { target: Target; edits: Settings },
    page: z.infer<typeof pageQuery>,
  ): Promise<z.infer<typeof impactView>>;
}

const upperCase = requiredText(32).toUpperCase();

const ID_OF_LEVEL: Record<Level, z.ZodType<string | number> | undefined> = {
  global: undefined,
  class: upperCase.pipe(entitlementClass),
  organization: recordId,
  product: recordId,
  entitlement: upperCase,
};

interface Dependencies {
  hierarchy: Hierarchy;
  data: DataAccess;
  /** Lets whoever keeps a copy of a global value renew it in the same transaction. */
  afterGlobalSave(db: Db): Promise<void>;
}

function routesOf(level: Level, { hierarchy, data, afterGlobalSave }: Dependencies): Route[] {
  const id = ID_OF_LEVEL[level];
  const path = `/v1/policies/${level}${id ? '/{id}' : ''}`;
  const params: z.ZodType<{ id?: string | number }> = id ? z.object({ id }) : z.object({});
  const targetOf = (named: z.infer<typeof params>): Target => ({ level, id: String(named.id ?? '') });
  return [
    readRoute({
      path,
      summary: `Show the policies that hold at the ${level} level, and where each value comes from`,
      access: 'policies:read',
      params,
      response: dataOf(policiesView),
      handle: async ({ db }, input) => ({
        data: await policiesOf(db, await hierarchy.placeOf(db, targetOf(input.params))),
      }),
    }),
    writeRoute({
      method: 'PUT',
      path,
      summary: `Set policy values at the ${level} level`,
      access: 'policies:write',
      params,
      body: jsonBody(policyPatch),
      response: dataOf(policiesView),
      async handle(change, input) {
        const target = targetOf(input.params);
        const place = await hierarchy.placeOf(change.db, target);
        await savePolicies(change, target, editsOf(input.body));
        if (level === 'global') await afterGlobalSave(change.db);
        return { data: await policiesOf(change.db, place) };
      },
    }),
    plainRoute({
      method: 'POST',
      path: `${path}/preview`,
      summary: `List the entitlements that a change at the ${level} level would affect, and save nothing`,
      access: 'policies:write',
      params,
      query: pageQuery,
      body: jsonBody(policyPatch),
      response: impactView,
      async handle(input) {
        const [context, target] = [data.read(), targetOf(input.params)];
        await hierarchy.placeOf(context.db, target);
        return hierarchy.affectedBy(context, { target, edits: editsOf(input.body) }, input.query);
      },
    }),
  ];
}

const definitionView = z.object({
  description: z.string(),
  default: z.unknown(),
  class_defaults: z.record(z.string(), z.unknown()),
  schema: z.unknown().describe('JSON Schema'),
});

const definitionsRoute = readRoute({
  path: '/v1/policies',
  summary: 'Describe every policy field, with its type and default',
  access: 'policies:read',
  response: dataOf(z.record(z.string(), z.record(z.string(), definitionView))),
  handle: async () => ({
    data: mapFields((field) => ({
      description: field.description,
      default: field.default,
      class_defaults: field.classDefaults ?? {},
      schema: z.toJSONSchema(field.schema),
    })),
  }),
});

export const policyRoutes = (dependencies: Dependencies): Route[] => [
  definitionsRoute,
  ...LEVELS.flatMap((level) => routesOf(level, dependencies)),
];
