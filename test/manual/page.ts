// A page of the manual, as the things that it tells its reader to do.
// A block that comes after "`name.ext`:" is a file to save. A `console` block has commands after "$ ", each with lines
// of its output, in order. In those, "…" stands for any text.
import { readFileSync } from 'node:fs';
import { ROOT } from '../support/cli.js';

export type Instruction = { file: string; text: string } | { command: string; output: string[] };

export function blocksOf(page: string) {
  const blocks = readFileSync(`${ROOT}${page}`, 'utf8').matchAll(/(?:`([\w.-]+\.\w+)`:\n\n)?^```(\w+)\n([^]*?)^```/gm);
  return [...blocks].map(([, file, language, text]) => ({ file, language, text }));
}

export function instructionsOf(page: string): Instruction[] {
  return blocksOf(page).flatMap(({ file, language, text }): Instruction[] => {
    if (language !== 'console') return file ? [{ file, text }] : [];
    return text
      .split(/^\$ /m)
      .slice(1)
      .map((part) => {
        const [command, ...output] = part.trimEnd().split('\n');
        return { command, output };
      });
  });
}

/** Matches a text that has these lines, whatever stands between them and however their columns are padded. */
export function patternOf(lines: string[]) {
  const escaped = lines.map((line) =>
    line
      .trim()
      .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
      .replace(/ *… */g, '.*')
      .replace(/ +/g, ' +'),
  );
  return new RegExp(escaped.map((line) => `^ *${line} *$`).join('[^]*'), 'm');
}
