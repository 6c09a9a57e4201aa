/** Control characters, and those that reorder a line: with them a supplier's file could rewrite the screen. */
const UNSAFE = /[\p{Cc}\u202a-\u202e\u2066-\u2069\u2028\u2029]/gu;
const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const escape = (character: string): string =>
  NAMED[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text that stays text on a terminal, and on one line. */
export function oneLine(text: string): string {
  return text.replace(UNSAFE, escape);
}

/** Text that stays text on a terminal, with its line breaks. */
export function printable(text: string): string {
  return text.split('\n').map(oneLine).join('\n');
}

export function indent(text: string, by = '  '): string {
  return text.replace(/^(?=.)/gm, by);
}

export function frameLines(frames: readonly string[]): string {
  return frames.map((frame) => `at ${oneLine(frame)}`).join('\n');
}

/** An argument as it would be typed in a shell. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
