import type { Logger } from './context.js';
import { toFailure } from './failure.js';
import { ownFrames } from './frames.js';
import { asText } from './json.js';
import { redact } from './redact.js';

export type Level = keyof Logger;

export function loggerFrom(write: (level: Level, message: string, fields: Record<string, unknown>) => void): Logger {
  const at =
    (level: Level): Logger[Level] =>
    (message, fields = {}) =>
      write(level, message, fields);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

function safe(value: unknown): unknown {
  return typeof value === 'string' ? redact(value) : value instanceof Error ? toFailure(value) : value;
}

/** Adds `bound` to every entry, and keeps passwords out of it. */
export function withFields(logger: Logger, bound: Record<string, unknown>): Logger {
  return loggerFrom((level, message, fields) => {
    const frames = ownFrames(fields.error);
    const entries = Object.entries({ ...bound, ...fields, ...(frames.length > 0 && { frames }) }).map(
      ([key, value]): [string, unknown] => [key, safe(value)],
    );
    logger[level](redact(String(message)), Object.fromEntries(entries));
  });
}

export const jsonLogger = loggerFrom((level, message, fields) => {
  if (level !== 'debug') console.error(redact(asText({ time: new Date(), level, message, ...fields })));
});
