import { StringDecoder } from 'node:string_decoder';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Output } from '../../places/contract.js';
import type { OutputFormat } from '../text/encoder-contract.js';
import { type ColumnType, decimals, digitsOf, MAX_DIGITS, TYPES, WHOLE } from './column-types.js';
import { loadWriting } from './library.js';

const [GROUP_ROWS, GROUP_CHARACTERS] = [100_000, 2 ** 22];
/** The most that Spark and most warehouses take. */
const USUAL_DIGITS = 38;
const MARK_KEY = 'towpath.content';
const MARK = /towpath\.content[^]{1,4}?([\da-f]{32})/g;
const TAIL_BYTES = 2 ** 20;

type Line = (string | null)[];
/** Undefined for a column that goes by its values. */
export type TypeOf = (name: string) => ColumnType | undefined;

/** The names of the columns, and then the rows, some at a time. */
async function* linesOf(content: Output): AsyncGenerator<string[]> {
  const decoder = new StringDecoder();
  let rest = '';
  for await (const block of content) {
    const lines = decoder.write(block).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    if (lines.length > 0) yield lines;
  }
}

/** What holds all of a column's values. Text holds any. */
class Evidence {
  private readonly letters = new Set<string>();
  private whole = 0;
  private scale = 0;

  add(cell: string): void {
    this.letters.add(cell[0]!);
    if (!'nhim'.includes(cell[0]!)) return;
    const [whole, scale] = digitsOf(cell.slice(1));
    [this.whole, this.scale] = [Math.max(this.whole, whole), Math.max(this.scale, scale)];
  }

  type(given = TYPES.text): ColumnType {
    const letters = [...this.letters].join('');
    const digits = this.whole + this.scale;
    if (letters === '') return given;
    if (/^[ni]+$/.test(letters)) return TYPES.int64;
    if (/^[nim]+$/.test(letters))
      return digits > MAX_DIGITS ? TYPES.text : decimals(digits > USUAL_DIGITS ? MAX_DIGITS : USUAL_DIGITS, this.scale);
    return (
      Object.values(TYPES).find(({ letter }) => letter === letters.replace(WHOLE, letters.includes('d') ? '' : '?')) ??
      TYPES.text
    );
  }
}

async function columnsOf(content: Output, typeOf: TypeOf): Promise<{ name: string; type: ColumnType }[]> {
  let names: string[] | undefined;
  let open: (Evidence | undefined)[] = [];
  for await (const lines of linesOf(content)) {
    if (!names) {
      names = JSON.parse(lines.shift()!) as string[];
      open = names.map((name) => ((typeOf(name) ?? TYPES.decimal) === TYPES.decimal ? new Evidence() : undefined));
      if (!open.some(Boolean)) break;
    }
    for (const line of lines) (JSON.parse(line) as Line).forEach((cell, at) => cell !== null && open[at]?.add(cell));
  }
  return (names ?? []).map((name, at) => ({ name, type: open[at]?.type(typeOf(name)) ?? typeOf(name)! }));
}

async function* pack(content: Output, typeOf: TypeOf): AsyncGenerator<Buffer> {
  const { ByteWriter, ParquetWriter } = await loadWriting();
  const columns = await columnsOf(content, typeOf);
  const writer = new ByteWriter();
  const schema = columns.map(({ name, type }) => ({ name, repetition_type: 'OPTIONAL' as const, ...type.element }));
  const kvMetadata = [{ key: MARK_KEY, value: content.mark }];
  const file = new ParquetWriter({
    writer,
    schema: [{ name: 'root', num_children: schema.length }, ...schema],
    kvMetadata,
  });
  const group = columns.map(({ name }) => ({ name, data: [] as unknown[], offsetIndex: false }));
  let [rows, size, isTop] = [0, 0, true];

  async function endGroup(): Promise<void> {
    if (rows > 0) await file.write({ columnData: group, rowGroupSize: rows });
    for (const column of group) column.data = [];
    rows = size = 0;
  }
  function take(): Buffer {
    const bytes = Buffer.from(writer.getBuffer());
    writer.index = 0;
    return bytes;
  }

  for await (const lines of linesOf(content)) {
    for (const line of isTop ? lines.slice(1) : lines) {
      (JSON.parse(line) as Line).forEach((cell, at) =>
        group[at]!.data.push(cell === null ? null : columns[at]!.type.stored(cell.slice(1))),
      );
      if (++rows < GROUP_ROWS && (size += line.length) < GROUP_CHARACTERS) continue;
      await endGroup();
      yield take();
    }
    isTop = false;
  }
  await endGroup();
  await file.finish();
  yield take();
}

async function* markIn(stored: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [tail, length]: [Buffer[], number] = [[], 0];
  for await (const block of stored) {
    tail.push(block);
    for (length += block.length; length - tail[0]!.length > TAIL_BYTES; tail = tail.slice(1)) length -= tail[0]!.length;
  }
  const mark = [...Buffer.concat(tail).toString('latin1').matchAll(MARK)].at(-1)?.[1];
  if (!mark) throw new DataSourceError('The file was not written by this step.');
  yield Buffer.from(mark);
}

export function parquetFormat(path: string, typeOf: TypeOf): Pick<OutputFormat, 'packing' | 'ending'> {
  if (/\.gz$/i.test(path))
    throw new ConfigurationError(`${path} cannot end in .gz: a Parquet file is compressed already.`);
  return { packing: { pack: (content) => pack(content, typeOf), unpack: markIn, keepsMark: true }, ending: '.parquet' };
}
