export const ORDER_PLACED = 'order.placed';
export const FEE_ITEMS_CREATED = 'order.fee_items_created';
/** It can no longer be paid, so a gateway's page for it must be closed. */
export const ORDER_CLOSED = 'order.closed';
export const REFUND_ORDERED = 'order.refund_ordered';
export const REFUND_REFUSED = 'order.refund_refused';
export const INVOICE_ISSUED = 'invoice.issued';
export const INVOICE_PAID = 'invoice.paid';
export const INVOICE_VOIDED = 'invoice.voided';
export const CREDIT_NOTE_ISSUED = 'credit_note.issued';
