// What the screens use of the scripts that WordPress loads. Its own typed packages would add hundreds of dependencies.
import type * as React from 'react';

type Box<Props = unknown> = React.FC<React.PropsWithChildren<Props>>;

type Control<Props> = React.FC<Props & { label: string; help?: string; __nextHasNoMarginBottom?: boolean }>;

interface TextProps {
  value: string;
  onChange(value: string): void;
}

interface DocumentPanels {
  PluginDocumentSettingPanel: Box<{ name: string; title: string }>;
}

declare global {
  interface BlockProps<Attributes> {
    attributes: Attributes;
    setAttributes(edits: Partial<Attributes>): void;
  }

  const wp: {
    apiFetch<Answer>(request: { path: string; method?: string; data?: unknown }): Promise<Answer>;
    blockEditor: {
      InnerBlocks: React.FC & { Content: React.FC };
      InspectorControls: Box;
      useBlockProps(props: React.HTMLAttributes<HTMLElement>): React.HTMLAttributes<HTMLElement>;
    };
    blocks: {
      registerBlockType<Attributes>(
        name: string,
        type: { edit: React.FC<BlockProps<Attributes>>; save(): React.ReactNode },
      ): void;
    };
    components: {
      Button: Box<{ variant: 'link' | 'secondary'; onClick(): void }>;
      CheckboxControl: Control<{ checked: boolean; onChange(isChecked: boolean): void }>;
      /** Without `spokenMessage` it renders its children to a text, which crashes if they use hooks. */
      Notice: Box<{ status: 'error' | 'warning'; isDismissible: boolean; spokenMessage: string }>;
      PanelBody: Box<{ title: string }>;
      SelectControl: Control<
        TextProps & { options: { value: string; label: string }[]; __next40pxDefaultSize?: boolean }
      >;
      Spinner: React.FC;
      TextareaControl: Control<TextProps>;
      TextControl: Control<TextProps & { type?: string; __next40pxDefaultSize?: boolean }>;
    };
    data: { dispatch(store: 'core/editor'): Record<'lockPostSaving' | 'unlockPostSaving', (key: string) => void> };
    date: { date(format: string, instant: string): string; getDate(siteTime: string): Date };
    /** The panels moved from `editPost` to `editor` in WordPress 6.6. */
    editor: Partial<DocumentPanels>;
    editPost: DocumentPanels;
    element: typeof React & {
      /** From WordPress 6.2. */
      createRoot?(container: Element): { render(content: React.ReactNode): void };
      render(content: React.ReactNode, container: Element): void;
    };
    i18n: { __(text: string, domain: 'gatehouse'): string; sprintf(format: string, ...values: string[]): string };
    plugins: { registerPlugin(name: string, plugin: { render: React.FC }): void };
  };
}
