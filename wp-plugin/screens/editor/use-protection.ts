import type { Resource } from './page-data.ts';
import { type Form, loadForm, messageOf, saveForm } from './protection.ts';

const { useEffect, useRef, useState } = wp.element;

const TYPING_PAUSE_MS = 400;

/**
 * Saves each edit by itself, and has the post's own saving held meanwhile. Saved after the post, a protection
 * would leave a new post open for a moment, or for good if it failed.
 */
export function useProtection(resource: Resource, holdPost: (isHeld: boolean) => void) {
  const [form, setForm] = useState<Form>();
  const [saved, setSaved] = useState<Form>();
  const [failure, setFailure] = useState<string>();
  const requests = useRef(Promise.resolve());
  const isUnsaved = form !== saved;

  // One at a time, so that an older edit cannot overtake a newer one.
  function request(send: () => Promise<void>) {
    requests.current = requests.current.then(send).then(
      () => setFailure(undefined),
      (error) => setFailure(messageOf(error)),
    );
  }

  const load = () =>
    request(async () => {
      const stored = await loadForm(resource);
      setSaved(stored);
      setForm(stored);
    });
  const save = (edited: Form) => request(() => saveForm(resource, edited).then(() => setSaved(edited)));

  useEffect(load, []);
  useEffect(() => holdPost(isUnsaved), [isUnsaved]);
  useEffect(() => {
    const timer = form && isUnsaved ? setTimeout(() => save(form), TYPING_PAUSE_MS) : undefined;
    return () => clearTimeout(timer);
  }, [form, isUnsaved]);

  return {
    form,
    isUnsaved,
    failure,
    edit: (edits: Partial<Form>) => setForm((current) => current && { ...current, ...edits }),
    retry: () => (form ? save(form) : load()),
    discard() {
      setForm(saved);
      setFailure(undefined);
    },
  };
}

export type Protection = ReturnType<typeof useProtection>;
