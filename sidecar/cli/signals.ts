/** Resolves at Ctrl-C or a request to stop. The handlers stay, because npm sends Ctrl-C on a second time. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
}
