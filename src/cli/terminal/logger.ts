import { asText, isPlainObject } from '../../jobs/json.js';
import { loggerFrom } from '../../jobs/log.js';
import { redact } from '../../jobs/redact.js';
import { say } from './output.js';
import { frameLines, indent, oneLine } from './text.js';

const hidden = new Set<unknown>();

/** Leaves out log entries that the command shows in another way. */
export function hideEvents(...events: string[]): void {
  for (const event of events) hidden.add(event);
}

/** Log entries as lines for people. */
export const terminalLogger = loggerFrom(
  (level, message, { event, job, step, executionId, error, frames, ...fields }) => {
    if (level === 'debug' || hidden.has(event)) return;
    const run = job === undefined ? [] : [asText(job) + (executionId === undefined ? '' : ` #${asText(executionId)}`)];
    const place = [...run, ...(step === undefined ? [] : [asText(step)])].join(' ');
    const cause = error === undefined ? '' : `: ${asText(isPlainObject(error) ? error.message : error)}`;
    // A progress line says its fields already.
    const rest =
      event === 'progress' || event === 'job-ended'
        ? []
        : Object.entries(fields).map(([key, value]) => ` ${key}=${asText(value)}`);
    say(
      oneLine(
        redact(`${place && `[${place}] `}${level === 'info' ? '' : `${level}: `}${message}${cause}${rest.join('')}`),
      ),
    );
    if (Array.isArray(frames)) say(indent(frameLines(frames.map(asText))));
  },
);
