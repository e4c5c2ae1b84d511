import { Choice, Line, Lines, Stack, Tick } from '../controls.tsx';
import { PlanFields } from './plan-fields.tsx';
import type { Form } from './protection.ts';
import type { Protection } from './use-protection.ts';

const { Button, Notice, Spinner } = wp.components;
const { __ } = wp.i18n;

function RefusalFields({ form, edit }: { form: Form; edit(edits: Partial<Form>): void }) {
  const field = (name: Exclude<keyof Form, 'isRestricted' | 'drip'>) => ({
    value: form[name],
    onChange: (value: string) => edit({ [name]: value }),
  });
  const byDefault = { '': __("The site's default", 'gatehouse') };
  return (
    <Stack>
      <Choice<string>
        label={__('Others get', 'gatehouse')}
        labels={{
          ...byDefault,
          message: __('A message', 'gatehouse'),
          redirect: __('A redirect', 'gatehouse'),
          login: __('The login page', 'gatehouse'),
        }}
        {...field('action')}
      />
      {(form.action === 'redirect' || form.redirect_url) && (
        <Line label={__('Redirect to', 'gatehouse')} {...field('redirect_url')} />
      )}
      <Lines label={__('Message', 'gatehouse')} {...field('message')} />
      <Choice<string>
        label={__('Teaser', 'gatehouse')}
        labels={{
          ...byDefault,
          none: __('None', 'gatehouse'),
          excerpt: __('The excerpt', 'gatehouse'),
          more_tag: __('Up to the More tag', 'gatehouse'),
          words: __('The first words', 'gatehouse'),
          custom: __('Own text', 'gatehouse'),
        }}
        {...field('teaser_mode')}
      />
      {form.teaser_mode === 'words' && (
        <Line type="number" label={__('Words', 'gatehouse')} {...field('teaser_words')} />
      )}
      {form.teaser_mode === 'custom' && <Lines label={__('Teaser text', 'gatehouse')} {...field('teaser_text')} />}
    </Stack>
  );
}

export function Panel({ form, isUnsaved, failure, edit, retry, discard }: Protection) {
  const status = isUnsaved ? __('Saving…', 'gatehouse') : __('Saved. Changes here apply at once.', 'gatehouse');
  return (
    <Stack>
      {!form && !failure && <Spinner />}
      {form && (
        <Tick
          label={__('Members only', 'gatehouse')}
          help={__('A rule on a category, a path or the whole post type can lock it too.', 'gatehouse')}
          value={form.isRestricted}
          onChange={(isRestricted) => edit({ isRestricted })}
        />
      )}
      {form?.isRestricted && <PlanFields ticked={form.drip} onChange={(drip) => edit({ drip })} />}
      {form?.isRestricted && <RefusalFields form={form} edit={edit} />}
      {failure && (
        <Notice status="error" isDismissible={false} spokenMessage={failure}>
          <p>{failure}</p>
          {isUnsaved && <p>{__('The post can be saved once this is saved or discarded.', 'gatehouse')}</p>}
          <Button variant="link" onClick={retry}>
            {__('Try again', 'gatehouse')}
          </Button>{' '}
          {isUnsaved && (
            <Button variant="link" onClick={discard}>
              {__('Discard', 'gatehouse')}
            </Button>
          )}
        </Notice>
      )}
      {form && !failure && <p role="status">{status}</p>}
    </Stack>
  );
}
