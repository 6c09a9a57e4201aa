import { ConfigurationError, DataSourceError } from '../jobs/errors.js';
import type { Reader } from '../jobs/reader.js';

const OPTION = 'encoding|delimiter|quote|header|columns|footer|trim|nulls|keepEmptyRows|decimal|dateFormat|timeZone';
const MENTION = new RegExp(`(?:the )?\`(${OPTION})(?:: (\\w+))?\`(?: options?)?(?: \\(--[\\w-]+\\))?`, 'g');
const SPECIAL: Record<string, string> = { nulls: '--null', trim: '--no-trim' };

export function flagOf(option: string): string {
  return SPECIAL[option] ?? `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** A reader's message with the command's flags in place of the reader's options. */
export function withFlags(message: string): string {
  return message
    .replace(MENTION, (_, option: string, value?: string) =>
      value === 'false' ? flagOf(option).replace(/^--(no-)?/, '--no-') : `${flagOf(option)}${value ? ` ${value}` : ''}`,
    )
    .replace(/Set (?:decimal|dateFormat) to (.+?) \((--[\w-]+)\)/, 'Set $2 to $1')
    .replace(/^(?:decimal|dateFormat|timeZone)(?: \(--[\w-]+\))?(?= is )/, (words) => flagOf(words.split(' ')[0]!))
    .replace(/^(?:csv|jsonl)Reader: /, '')
    .replace('can be read with jsonlReader', 'can be read with --format jsonl');
}

function rethrowWithFlags(error: unknown): never {
  if (error instanceof DataSourceError || error instanceof ConfigurationError) error.message = withFlags(error.message);
  throw error;
}

/** A reader whose notes and errors name flags. `make` is called for each session, with the way to tell the user. */
export function speakingOfFlags<Item>(
  kind: string,
  make: (note: (text: string) => void) => Reader<Item>,
): Reader<Item> {
  return {
    kind,
    async open(context) {
      const note = (text: string): void => context.note(withFlags(text));
      const session = await make(note)
        .open({ ...context, note })
        .catch(rethrowWithFlags);
      return { ...session, read: (max) => session.read(max).catch(rethrowWithFlags) };
    },
  };
}
