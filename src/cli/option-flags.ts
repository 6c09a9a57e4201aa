// The library's messages name options, such as `dateFormat`. On the command line they must name flags.

const OPTION = [
  'encoding|delimiter|quote|header|columns|footer|trim|nulls|keepEmptyRows|decimal|dateFormat|timeZone',
  'percent|negative|currency|exponents|century|epoch|zones|formulas|bytes',
  'table|format|create|onConflict|key|round|bom|again|limit|chunkSize',
  'replace|deleteMissing|maxShrink',
].join('|');
/** Between double quotes it is the user's own text. */
const MENTION = new RegExp(
  `(?:the )?(?<!")\`(${OPTION})(?:: '?([\\w<>]+)'?)?\`(?!")(?: options?)?(?: \\(--[\\w-]+\\))?`,
  'g',
);
/** An option that is followed by its own flag and value. */
const BOTH_WAYS = /(?<!")`\w+: [^`]+` \((--[\w-]+ [^)]+)\)/g;
const SPECIAL: Record<string, string> = { nulls: '--null', trim: '--no-trim' };

function flagOf(option: string): string {
  return SPECIAL[option] ?? `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** A message with the command's flags in place of options. */
export function withFlags(message: string): string {
  return message
    .replace(/^importFile(?:: |'s )/, (start) => (start.endsWith(': ') ? '' : 'The '))
    .replace(BOTH_WAYS, '$1')
    .replace(MENTION, (_, option: string, value?: string) =>
      value === 'false' ? flagOf(option).replace(/^--(no-)?/, '--no-') : `${flagOf(option)}${value ? ` ${value}` : ''}`,
    )
    .replace(/Set (?:decimal|dateFormat) to (.+?) \((--[\w-]+)\)/, 'Set $2 to $1')
    .replace(/^(?:decimal|dateFormat|timeZone)(?: \(--[\w-]+\))?(?= is )/, (words) => flagOf(words.split(' ')[0]!));
}
