import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { chargeWork, dropWork, estimateWork, type WorkCredits } from '../../credits/index.ts';
import type { Holder } from '../held.ts';
import { isUnresolved, type RequestStatus } from './statuses.ts';
import { type ServiceRequest, updateRequest } from './tables.ts';

const ownerOf = ({ id }: ServiceRequest) => `service_request:${id}`;

const record = (change: Change, request: ServiceRequest, credits: WorkCredits) =>
  updateRequest(change, request, { credits: JSON.stringify(credits) });

export async function setEstimate(change: Change, holder: Holder, request: ServiceRequest, estimate: unknown) {
  if (!isUnresolved(request.status))
    throw new Refusal(409, 'request_ended', `The request is ${request.status}, so it takes no estimate.`);
  return record(change, request, await estimateWork(change, holder, ownerOf(request), estimate));
}

/** A request that is given neither an estimate nor a cost is free. */
export async function settleCredits(
  change: Change,
  holder: Holder,
  request: ServiceRequest,
  { status, cost }: { status: RequestStatus; cost?: unknown },
): Promise<void> {
  if (request.credits === null && cost === undefined) return;
  if (status === 'resolved') await record(change, request, await chargeWork(change, holder, ownerOf(request), cost));
  if (status === 'cancelled') await record(change, request, await dropWork(change, holder, ownerOf(request)));
}
