import { connect } from 'node:net';

export const CONNECTIONS = 32;
const STALL_MS = 10_000;

/** Asks one question after another until the end, and returns how many were answered in time. */
function drive({ hostname, port, pathname, search }, nextCall, endsAt) {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: hostname, port, noDelay: true, timeout: STALL_MS }).setEncoding('latin1');
    let [answered, received, call] = [0, '', undefined];
    function ask() {
      [received, call] = ['', nextCall()];
      const { path = pathname + search, headers, body = '' } = call;
      const head = `${body ? 'POST' : 'GET'} ${path} HTTP/1.1\r\nHost: ${hostname}:${port}\r\n${headers}`;
      socket.write(`${head}Content-Length: ${body.length}\r\n\r\n${body}`, 'latin1');
    }
    socket.on('connect', ask).on('error', reject);
    socket.on('timeout', () => socket.destroy(new Error(`No whole answer came: ${received}`)));
    socket.on('close', () => reject(new Error('The server closed the connection.')));
    socket.on('data', (text) => {
      received += text;
      const bodyAt = received.indexOf('\r\n\r\n') + 4;
      if (bodyAt < 4 || !(received.length - bodyAt >= Number(/content-length: (\d+)/i.exec(received)?.[1]))) return;
      if (!received.startsWith('HTTP/1.1 20') || !call.expected.every((part) => received.includes(part, bodyAt))) {
        return socket.destroy(new Error(`A wrong answer to ${call.body ?? call.path}: ${received}`));
      }
      if (performance.now() > endsAt) {
        resolve(answered);
        return socket.destroy();
      }
      answered++;
      ask();
    });
  });
}

/** Requests a second. Every answer is checked against its own question, and one wrong answer fails the run. */
export async function measureRate(url, nextCall, seconds) {
  const endsAt = performance.now() + seconds * 1000;
  const counts = await Promise.all(Array.from({ length: CONNECTIONS }, () => drive(new URL(url), nextCall, endsAt)));
  return counts.reduce((sum, count) => sum + count) / seconds;
}
