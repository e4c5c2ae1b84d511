import { randomHex } from '../../../platform/crypto.ts';
import { storeAll } from '../../../platform/database/bulk.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { writeSetting } from '../../../platform/settings.ts';

type Graph = Map<number, number[]>;

/** Two changes that are harmless alone can make a cycle together, so they take turns. Take it before a plan's lock. */
export const lockInclusions = (db: Db) => writeSetting(db, 'plan_inclusions', randomHex(8));

async function readGraph(db: Db): Promise<Graph> {
  const graph: Graph = new Map();
  for (const { plan_id, reached_id, is_direct } of await db.selectFrom('gh_plan_reach').selectAll().execute())
    graph.set(plan_id, [...(graph.get(plan_id) ?? []), ...(is_direct ? [reached_id] : [])]);
  return graph;
}

function reachOf(graph: Graph, id: number): Set<number> {
  const reached = new Set([id]);
  for (const plan of reached) for (const included of graph.get(plan) ?? []) reached.add(included);
  return reached;
}

/** Also works out anew what the plans above it reach. */
export async function setInclusions(db: Db, id: number, included: number[]): Promise<void> {
  const graph = await readGraph(db);
  for (const [index, other] of included.entries()) {
    const field = `includes_plan_ids.${index}`;
    if (other === id) throw invalidField(field, 'must not be the plan itself');
    if (!graph.has(other)) throw invalidField(field, 'is not a known plan');
    if (reachOf(graph, other).has(id)) throw invalidField(field, `would make a cycle: plan ${other} includes this one`);
  }
  graph.set(id, included);
  const above = [...graph.keys()].filter((plan) => reachOf(graph, plan).has(id));
  const rows = above.flatMap((plan_id) =>
    [...reachOf(graph, plan_id)].map((reached_id) => ({
      plan_id,
      reached_id,
      is_direct: Number(graph.get(plan_id)?.includes(reached_id)),
    })),
  );
  await db.deleteFrom('gh_plan_reach').where('plan_id', 'in', above).execute();
  await storeAll(db, 'gh_plan_reach', rows);
}

export const selectInclusions = (db: Db) =>
  db.selectFrom('gh_plan_reach').selectAll().where('is_direct', '=', 1).orderBy('reached_id');
