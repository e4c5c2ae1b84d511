// The demo's sidecar. It is `gatehouse serve` with the test clock.
import { loadConfig } from '../load-config.ts';
import { serveUntilStopped } from '../serve.ts';

await serveUntilStopped(loadConfig(undefined), { withTestClock: true });
