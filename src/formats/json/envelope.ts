import { DataSourceError } from '../../jobs/errors.js';
import { MAX_DEPTH, tooDeep } from '../documents/view.js';
import { quote } from '../text/message-phrases.js';

const MAX_KEY = 1000;

/** Follows what stands around the records of a JSON document, to find their array. */
export class Envelope {
  /** For each open object the key that it is at, and null for each open array. */
  private readonly open: (string | null)[] = [];
  private readonly arrays = new Set<string>();
  private text: string | undefined;
  private lastText = '';
  private isEscaped = false;
  private hasBegun = false;
  private hasRecords = false;

  constructor(
    private readonly label: string,
    private readonly record: string | undefined,
  ) {}

  /** Says whether this begins an array of records, which is then the caller's up to its closing bracket. */
  add(character: string, line: number): boolean {
    const { open } = this;
    if (this.text !== undefined) return (this.addToText(character), false);
    if (/[\s\ufeff]/.test(character)) return false;
    if (open.length === 0 && (this.hasBegun || !'[{'.includes(character)))
      this.refuse(
        line,
        this.hasBegun
          ? 'goes on after the end of its JSON. If it has a record on each line, it can be read with jsonlReader'
          : 'is no JSON array or object',
      );
    this.hasBegun = true;
    if (character === '"') this.text = '';
    else if (character === ':' && open.at(-1) !== null) open[open.length - 1] = this.lastText;
    else if (character === '{') open.push('');
    else if (character === '[') {
      const path = open.filter((key) => key !== null).join('.');
      if (path === (this.record ?? '')) return (this.hasRecords = true);
      if (path && this.arrays.size < 10) this.arrays.add(path);
      open.push(null);
    } else if ('}]'.includes(character) && (open.pop() === null) !== (character === ']')) {
      this.refuse(line, `has a ${character} that closes nothing`);
    }
    if (open.length > MAX_DEPTH) throw tooDeep(this.label, line);
    return false;
  }

  end(line: number, isInRecords: boolean): void {
    const { label, record, arrays } = this;
    if (!this.hasBegun) throw new DataSourceError(`${label} is empty. Check that it was written or fetched in full.`);
    if (isInRecords || this.open.length > 0)
      this.refuse(line, 'ends before its JSON does: it is cut off, or a quote or bracket is missing');
    if (this.hasRecords) return;
    const found = record === undefined ? 'is a JSON object, not an array' : `has no array at ${quote(record)}`;
    const names = [...arrays].map((path) => quote(path)).join(' or ');
    throw new DataSourceError(
      `${label} ${found}. ${names ? `Set \`record\` to ${names}.` : 'It has no array that `record` could name.'}`,
    );
  }

  private addToText(character: string): void {
    if (character === '"' && !this.isEscaped) [this.lastText, this.text] = [keyOf(this.text!), undefined];
    else if (this.text!.length < MAX_KEY) this.text += character;
    this.isEscaped = character === '\\' && !this.isEscaped;
  }

  private refuse(line: number, problem: string): never {
    throw new DataSourceError(`${this.label} line ${line} ${problem}. Correct it, and run again to resume.`);
  }
}

function keyOf(text: string): string {
  try {
    return text.includes('\\') ? (JSON.parse(`"${text}"`) as string) : text;
  } catch {
    return text;
  }
}
