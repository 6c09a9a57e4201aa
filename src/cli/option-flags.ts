// The library's messages name options, such as `dateFormat`. On the command line they must name flags.

const OPTION = [
  'encoding|delimiter|quote|header|columns|footer|trim|nulls|keepEmptyRows|decimal|dateFormat|timeZone',
  'escape|quotedLines|headerRows|skipLines|rowNames|shortRows|layout|record|widths|unit|sheet',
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
/** An option whose value is text in double quotes, as JSON has it. */
const WITH_TEXT = /(?<!")`(delimiter|quote|escape): ("(?:[^"\\]|\\.)+")`/g;
const SPECIAL: Record<string, string> = { nulls: '--null', trim: '--no-trim' };

function flagOf(option: string): string {
  return SPECIAL[option] ?? `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** As a shell takes it, and the flag reads it. */
function typed(text: string): string {
  const escape = (control: string): string => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text === '\t' ? 'tab' : `'${text.replace(/\p{Cc}/gu, escape).replaceAll("'", "'\\''")}'`;
}

/** A message with the command's flags in place of options. */
export function withFlags(message: string): string {
  return message
    .replace(/^i(?:mport|nspect)File(?:: |'s )/, (start) => (start.endsWith(': ') ? '' : 'The '))
    .replace(BOTH_WAYS, '$1')
    .replace(WITH_TEXT, (_, option: string, json: string) => `--${option} ${typed(JSON.parse(json) as string)}`)
    .replace(MENTION, (_, option: string, value?: string) => {
      if (value === 'false') return flagOf(option).replace(/^--(no-)?/, '--no-');
      return `${flagOf(option)}${value && value !== 'true' ? ` ${value}` : ''}`;
    })
    .replace(/^With --.*:$/gm, (flags) => flags.replaceAll(' and --', ' --'))
    .replace(/Set (?:decimal|dateFormat) to (.+?) \((--[\w-]+)\)/, 'Set $2 to $1')
    .replace(/^(?:decimal|dateFormat|timeZone)(?: \(--[\w-]+\))?(?= is )/, (words) => flagOf(words.split(' ')[0]!));
}
