import { Choice, Line, Lines, Stack, Tick } from '../controls.tsx';
import { plans } from './page-data.ts';

const { __, sprintf } = wp.i18n;

const FRAME = { border: '1px dashed currentColor', borderRadius: 2, padding: 12 };
const CAPTION = { fontFamily: 'sans-serif', fontSize: 12, opacity: 0.7 };

type RestrictAttributes = Record<'plan_slugs' | 'resource_type' | 'resource_id' | 'restriction_message', string>;

function Restrict({ attributes, setAttributes }: BlockProps<RestrictAttributes>) {
  const { InnerBlocks, InspectorControls, useBlockProps } = wp.blockEditor;
  const ticked = attributes.plan_slugs.split(',').flatMap((slug) => slug.trim() || []);
  const titleOf = (slug: string) => plans.find((plan) => plan.slug === slug)?.title ?? slug;
  const tick = (slug: string, isOn: boolean) =>
    setAttributes({ plan_slugs: (isOn ? [...ticked, slug] : ticked.filter((other) => other !== slug)).join() });
  const field = (name: keyof RestrictAttributes) => ({
    value: attributes[name],
    onChange: (value: string) => setAttributes({ [name]: value }),
  });
  // A slug whose plan is gone is listed too, so that it can be unticked.
  const slugs = [...new Set([...plans.map(({ slug }) => slug), ...ticked])];

  return (
    <div {...useBlockProps({ style: FRAME })}>
      <InspectorControls>
        <wp.components.PanelBody title={__('Who sees it', 'gatehouse')}>
          <Stack>
            {slugs.map((slug) => (
              <Tick
                key={slug}
                label={titleOf(slug)}
                value={ticked.includes(slug)}
                onChange={(isOn) => tick(slug, isOn)}
              />
            ))}
            <Lines label={__('Message for others', 'gatehouse')} {...field('restriction_message')} />
            <Line
              label={__('Resource type', 'gatehouse')}
              help={__('To follow the rules of another post or term.', 'gatehouse')}
              {...field('resource_type')}
            />
            <Line label={__('Resource ID', 'gatehouse')} {...field('resource_id')} />
          </Stack>
        </wp.components.PanelBody>
      </InspectorControls>
      <div style={CAPTION}>
        {ticked.length > 0
          ? sprintf(__('Members only: %s', 'gatehouse'), ticked.map(titleOf).join(', '))
          : __('Members only', 'gatehouse')}
      </div>
      <InnerBlocks />
    </div>
  );
}

function Status({ attributes, setAttributes }: BlockProps<{ display: 'compact' | 'full' }>) {
  const { InspectorControls, useBlockProps } = wp.blockEditor;
  const labels = { compact: __('Plans', 'gatehouse'), full: __('Plans, expiry and progress', 'gatehouse') };
  return (
    <div {...useBlockProps({ style: FRAME })}>
      <InspectorControls>
        <wp.components.PanelBody title={__('Membership status', 'gatehouse')}>
          <Choice
            label={__('Show', 'gatehouse')}
            labels={labels}
            value={attributes.display}
            onChange={(display) => setAttributes({ display })}
          />
        </wp.components.PanelBody>
      </InspectorControls>
      <div style={CAPTION}>{__("The reader's membership status", 'gatehouse')}</div>
      {labels[attributes.display]}
    </div>
  );
}

/** Their titles and attributes come from the plugin's Shortcodes\Blocks. */
export function registerBlocks(): void {
  for (const namespace of ['gatehouse', 'fchub-memberships']) {
    wp.blocks.registerBlockType(`${namespace}/restrict`, {
      edit: Restrict,
      save: () => <wp.blockEditor.InnerBlocks.Content />,
    });
    wp.blocks.registerBlockType(`${namespace}/membership-status`, { edit: Status, save: () => null });
  }
}
