import type { Visitor } from './part.js';

/** What a cell's format makes of its number. A number is that of the digits to which zeros pad it. */
export type Look = 'day' | 'moment' | 'time' | 'duration' | number | undefined;

function builtIn(id: number): Look {
  if (id === 46) return 'duration';
  if (id === 22) return 'moment';
  if ((id >= 18 && id <= 21) || [32, 33, 45, 47].includes(id)) return 'time';
  return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'day' : undefined;
}

function lookOf(code: string): Look {
  if (/^0{2,40}$/.test(code)) return code.length;
  const bare = code.replace(/"[^"]*"|[\\_*]./g, '').split(';')[0]!;
  if (/\[(h+|m+|s+)\]/i.test(bare)) return 'duration';
  const letters = bare.replace(/\[[^\][]*\]|general|am\/pm|a\/p/gi, '');
  const hasTime = /[hs]/i.test(letters);
  if (/[yd]/i.test(letters)) return hasTime ? 'moment' : 'day';
  return hasTime ? 'time' : /m/i.test(letters) ? 'day' : undefined;
}

/** The looks of a workbook's styles, by the numbers that cells refer to them by. */
export class Styles implements Visitor {
  readonly looks: Look[] = [];
  private readonly own = new Map<number, Look>();
  private within = '';

  open(name: string, { numFmtId, formatCode = '' }: Record<string, string>): void {
    const id = Number(numFmtId);
    if (name === 'numFmts' || name === 'cellXfs') this.within = name;
    else if (name === 'numFmt' && this.within === 'numFmts') this.own.set(id, lookOf(formatCode));
    else if (name === 'xf' && this.within === 'cellXfs')
      this.looks.push(this.own.has(id) ? this.own.get(id) : builtIn(id));
  }

  close(name: string): void {
    if (name === this.within) this.within = '';
  }
}
