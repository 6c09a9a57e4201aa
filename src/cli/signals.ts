import { EXIT } from './exit.js';
import { say } from './terminal/output.js';

/** npm passes on a Ctrl-C that the terminal has already sent, so one key press can arrive twice. */
const ECHO = 300;

/** Aborts on the first SIGINT or SIGTERM, having said `farewell`. A second ends the process, which loses nothing. */
export function interruption(farewell: string): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  const onSignal = (): void => {
    if (controller.signal.aborted) {
      if (Date.now() - firstAt > ECHO) process.exit(EXIT.stopped);
      return;
    }
    firstAt = Date.now();
    say(`${farewell} Press Ctrl-C again to quit at once.`);
    controller.abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return controller.signal;
}

export function onAbort(signal: AbortSignal, act: () => void): void {
  if (signal.aborted) act();
  else signal.addEventListener('abort', act, { once: true });
}
