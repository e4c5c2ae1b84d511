import { Choice, Line, Stack, Tick } from '../controls.tsx';
import { plans } from './page-data.ts';
import type { Drip } from './protection.ts';

const { __ } = wp.i18n;

function DripFields({ drip, onChange }: { drip: Drip; onChange(edits: Partial<Drip>): void }) {
  return (
    <Stack indent={24}>
      <Choice
        label={__('Opens', 'gatehouse')}
        value={drip.drip_type}
        labels={{
          immediate: __('At once', 'gatehouse'),
          delayed: __('Days after joining', 'gatehouse'),
          fixed_date: __('On a date', 'gatehouse'),
        }}
        onChange={(drip_type) => onChange({ drip_type })}
      />
      {drip.drip_type === 'delayed' && (
        <Line
          type="number"
          label={__('Days', 'gatehouse')}
          value={drip.drip_delay_days}
          onChange={(drip_delay_days) => onChange({ drip_delay_days })}
        />
      )}
      {drip.drip_type === 'fixed_date' && (
        <Line
          type="datetime-local"
          label={__("Date, in the site's time zone", 'gatehouse')}
          value={drip.drip_date}
          onChange={(drip_date) => onChange({ drip_date })}
        />
      )}
    </Stack>
  );
}

export function PlanFields({ ticked, onChange }: { ticked: Drip[]; onChange(ticked: Drip[]): void }) {
  if (plans.length === 0) return <p>{__('There are no plans yet.', 'gatehouse')}</p>;
  return (
    <Stack>
      <strong>{__('Plans that open it', 'gatehouse')}</strong>
      {plans.map(({ id, title }) => {
        const drip = ticked.find(({ plan_id }) => plan_id === id);
        const others = ticked.filter((other) => other !== drip);
        const atOnce: Drip = { plan_id: id, drip_type: 'immediate', drip_delay_days: '0', drip_date: '' };
        return (
          <Stack key={id}>
            <Tick
              label={title}
              value={Boolean(drip)}
              onChange={(isOn) => onChange(isOn ? [...others, atOnce] : others)}
            />
            {drip && <DripFields drip={drip} onChange={(edits) => onChange([...others, { ...drip, ...edits }])} />}
          </Stack>
        );
      })}
    </Stack>
  );
}
