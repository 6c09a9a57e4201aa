import Module, { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { MessageChannel } from 'node:worker_threads';

const LOOK_EVERY = 250;

type Resolve = (specifier: string, context: unknown) => { url: string };
/** From Node 22.15. */
type RegisterHooks = (hooks: { resolve(specifier: string, context: unknown, next: Resolve): unknown }) => void;

/** Tells `onFile` of the files that Node itself loads from now on, also of those that a job imports as it runs. */
export function traceImports(onFile: (path: string) => void): void {
  const onUrl = (url: string): void => void (url.startsWith('file:') && onFile(fileURLToPath(url)));
  const { registerHooks } = Module as { registerHooks?: RegisterHooks };
  if (registerHooks) {
    registerHooks({
      resolve(specifier, context, next) {
        const resolved = next(specifier, context);
        onUrl(resolved.url);
        return resolved;
      },
    });
  } else {
    const { port1, port2 } = new MessageChannel();
    Module.register('./import-hook.js', import.meta.url, { data: port2, transferList: [port2] });
    port1.on('message', onUrl).unref();
  }
  // The older hooks do not see `require`.
  const { cache } = createRequire(import.meta.url);
  setInterval(() => Object.keys(cache).forEach((path) => onFile(path)), LOOK_EVERY).unref();
}
