import jwt from 'jsonwebtoken';
import { readSetting } from '../../sidecar/platform/settings.ts';
import { http } from './client.ts';

/** Calls the sidecar as the plugin does for a signed-in user whose address is proven. */
export function asUser(sidecar, { id, email, capabilities = [] }) {
  return async (method, path, body) => {
    const { database, tablePrefix } = sidecar.config.database;
    const secret = `${await readSetting(sidecar.db, 'pairing_secret')}:${database}:${tablePrefix}`;
    const token = jwt.sign({ user: id, email, capabilities, method, path }, secret, {
      audience: 'sidecar',
      expiresIn: 60,
    });
    return http(method, sidecar.url + path, { body, headers: { 'X-Gatehouse-Token': token } });
  };
}

/** Runs what is due in the outbox for one subscriber. */
export async function deliverOutbox(sidecar, kind) {
  const pending = sidecar.db
    .selectFrom('gh_outbox')
    .select('id')
    .where('kind', '=', kind)
    .where('state', '=', 'pending');
  for (const { id } of await pending.orderBy('id').execute()) await sidecar.runner.runItem('outbox', id);
}
