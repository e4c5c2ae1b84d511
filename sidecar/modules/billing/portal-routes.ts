import type { Need } from '../../../shared/members.ts';
import { dataOf } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import { signedIn } from '../customers/index.ts';
import { ordersOfUser } from '../orders/index.ts';
import { refParams } from './admin-routes.ts';
import { buyersOrderView, presentOwnOrder } from './view.ts';

/** Any one of the needs will do. Somebody else's order is refused like one that does not exist. */
export async function requireOrderOfUser(db: Db, user: WordPressUser | undefined, ref: string, needs: Need[]) {
  for (const need of needs) {
    if (await ordersOfUser(db, signedIn(user), need).select('id').where('ref', '=', ref).executeTakeFirst()) return;
  }
  throw notFound(`Order ${ref}`);
}

export const portalRoutes: Route[] = [
  readRoute({
    path: '/v1/me/orders/{ref}/items',
    summary: "Show the lines, fees and totals of one of the user's orders that Gatehouse itself took",
    access: SIGNED_IN,
    params: refParams,
    response: dataOf(buyersOrderView),
    async handle({ db }, { user, params: { ref } }) {
      await requireOrderOfUser(db, user, ref, [{ scope: 'orders', to: 'read' }]);
      return { data: buyersOrderView.parse(await presentOwnOrder(db, ref)) };
    },
  }),
];
