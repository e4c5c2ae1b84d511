import type { Db } from './database/tables.ts';

const PLAIN_ACTORS: Record<string, string> = {
  system: 'Gatehouse',
  import: 'An import',
  site: "The buyer's site",
  plugin: 'The WordPress plugin',
};

const idsOf = (actors: string[], prefix: string) => [
  0,
  ...actors.filter((actor) => actor.startsWith(`${prefix}:`)).map((actor) => Number(actor.split(':')[1]) || 0),
];

/** Puts the audit log's actors, like `inbox:12`, into words. */
export async function actorNames(db: Db, actors: string[]): Promise<(actor: string) => string> {
  const keys = await db
    .selectFrom('gh_api_keys')
    .select(['id', 'name'])
    .where('id', 'in', idsOf(actors, 'api_key'))
    .execute();
  const deliveries = await db
    .selectFrom('gh_inbox')
    .select(['id', 'kind'])
    .where('id', 'in', idsOf(actors, 'inbox'))
    .execute();
  const names = new Map([
    ...Object.entries(PLAIN_ACTORS),
    ...keys.map(({ id, name }) => [`api_key:${id}`, `The API key "${name}"`] as const),
    ...deliveries.map(({ id, kind }) => [`inbox:${id}`, `Delivery ${id} (${kind})`] as const),
  ]);
  return (actor) =>
    names.get(actor) ?? actor.replace(/^jobs:\d+$/, 'Gatehouse, on schedule').replace(/^user:/, 'WordPress user ');
}
