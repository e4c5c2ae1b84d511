import { expect, onTestFinished, test } from 'vitest';
import { sendFile } from '../../sidecar/platform/http/send-file.ts';
import { listen } from '../../sidecar/platform/http/server.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';

test('a download that fails halfway is cut off and logged, so it never looks whole', async () => {
  const logLines = [];
  const log = createLogger('error', { write: (line) => logLines.push(line) });
  let fail = () => {};
  async function* content() {
    yield 'first half';
    await new Promise((_, reject) => {
      fail = () => reject(new Error('The database went away'));
    });
  }
  const file = { fileName: 'a"\r\nb.csv', content: content() };
  const server = await listen((_, response) => sendFile(response, 'text/csv', file, log), '127.0.0.1', 0, log);
  onTestFinished(() => server.close());

  const response = await fetch(`http://127.0.0.1:${server.port}/`);
  expect(response.headers.get('content-disposition')).toBe('attachment; filename="a___b.csv"');
  fail();
  await expect(response.text()).rejects.toThrow();
  await expect.poll(() => logLines.join()).toContain('The database went away');
});
