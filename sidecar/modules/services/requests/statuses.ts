export const REQUEST_STATUSES = [
  'open',
  'in_progress',
  'waiting_on_customer',
  'resolved',
  'closed',
  'cancelled',
] as const;
export type RequestStatus = (typeof REQUEST_STATUSES)[number];

export const SIDES = ['customer', 'staff'] as const;
export type Side = (typeof SIDES)[number];

/** The resolution clock runs only in these. */
const WITH_STAFF = ['open', 'in_progress'] as const;
export const UNRESOLVED = [...WITH_STAFF, 'waiting_on_customer'] as const;

const move = (from: readonly RequestStatus[], to: RequestStatus) => ({ from, to });

const TRANSITIONS = {
  start: move(['open', 'waiting_on_customer'], 'in_progress'),
  wait: move(WITH_STAFF, 'waiting_on_customer'),
  resolve: move(UNRESOLVED, 'resolved'),
  reopen: move(['resolved', 'cancelled'], 'open'),
  close: move(['resolved'], 'closed'),
  cancel: move(UNRESOLVED, 'cancelled'),
  staff_replied: move(['open'], 'in_progress'),
  customer_replied: move(['waiting_on_customer', 'resolved'], 'open'),
};
export type RequestAction = keyof typeof TRANSITIONS;

/** Undefined when the action does not apply in that status. */
export function nextStatus(status: RequestStatus, action: RequestAction): RequestStatus | undefined {
  const { from, to } = TRANSITIONS[action];
  return from.includes(status) ? to : undefined;
}

export const isWithStaff = (status: RequestStatus) => WITH_STAFF.some((name) => name === status);
export const isUnresolved = (status: RequestStatus) => UNRESOLVED.some((name) => name === status);
