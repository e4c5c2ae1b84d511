export type { BilledChange, BilledPlan, BillersQuote, PlanChanger } from './changes/plan-changer.ts';
