import { vi } from 'vitest';
import { deliverOutbox } from './spine.ts';

/**
 * Sends what is due, with a list in place of the plugin's mail route, and returns every mail of this sidecar so far
 * as `{id, to, subject, text}`. Mail to the addresses in `failFor` fails as when `wp_mail` does.
 */
export async function sentMails(sidecar, { failFor = [] } = {}) {
  sidecar.mails ??= [];
  const realFetch = globalThis.fetch;
  const spy = vi.spyOn(globalThis, 'fetch').mockImplementation(async (url, request) => {
    if (!decodeURIComponent(String(url)).endsWith('/gatehouse-sidecar/v1/mail')) return realFetch(url, request);
    const mail = JSON.parse(request.body);
    if (failFor.includes(mail.to)) return Response.json({ code: 'failed', message: 'wp_mail failed' }, { status: 502 });
    sidecar.mails.push(mail);
    return Response.json({ gatehouse_received: true });
  });
  try {
    for (const kind of ['notify', 'mail', 'erase_notices']) await deliverOutbox(sidecar, kind);
  } finally {
    spy.mockRestore();
  }
  return [...sidecar.mails];
}

/** The same for one address. The admin's is admin@example.com. */
export const mailsTo = async (sidecar, address) => (await sentMails(sidecar)).filter(({ to }) => to === address);
