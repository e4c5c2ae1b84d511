// WordPress's controls, made to look the same in every version.
import type { PropsWithChildren } from 'react';

const { CheckboxControl, SelectControl, TextareaControl, TextControl } = wp.components;

interface FieldProps<Value> {
  label: string;
  help?: string;
  value: Value;
  onChange(value: Value): void;
}

export const Stack = ({ children, indent = 0 }: PropsWithChildren<{ indent?: number }>) => (
  <div style={{ display: 'grid', gridTemplateColumns: 'minmax(0, 1fr)', gap: 12, marginInlineStart: indent }}>
    {children}
  </div>
);

export const Tick = ({ value, ...props }: FieldProps<boolean>) => (
  <CheckboxControl __nextHasNoMarginBottom checked={value} {...props} />
);

export const Line = (props: FieldProps<string> & { type?: string }) => (
  <TextControl __nextHasNoMarginBottom __next40pxDefaultSize {...props} />
);

export const Lines = (props: FieldProps<string>) => <TextareaControl __nextHasNoMarginBottom {...props} />;

export function Choice<Value extends string>({
  labels,
  ...props
}: FieldProps<Value> & { labels: Record<Value, string> }) {
  const options = Object.entries<string>(labels).map(([value, label]) => ({ value, label }));
  return <SelectControl __nextHasNoMarginBottom __next40pxDefaultSize options={options} {...props} />;
}
