import type { ColumnChunk } from 'hyparquet';
import { FaultyValue, jsonOf, type Node } from './nested.js';
import type { Page } from './page.js';
import { Pages } from './pages.js';
import type { ParquetFile } from './parquet-file.js';
import { type Cell, Fault } from './spelling.js';

const CELLS_AT_ONCE = 500;
const MIN_ASSEMBLED = 10_000;

/** A column's cells in one row group, some at a time. */
export type Cells = AsyncGenerator<Cell[], undefined>;

/** The paths from `above` to each leaf under it. */
const leavesOf = (above: Node[]): Node[][] =>
  above.at(-1)!.spelling ? [above] : above.at(-1)!.children.flatMap((child) => leavesOf([...above, child]));

async function* flatCells(pages: Pages, skip: number): Cells {
  for (let page; (page = await pages.next(skip));) {
    let at = 0;
    for (const first = skip - (pages.passed - page.size); at < first; at++) if (page.isDefined(at)) page.next();
    while (at < page.size) {
      const cells = new Array<Cell>(Math.min(CELLS_AT_ONCE, page.size - at));
      for (let index = 0; index < cells.length; index++) cells[index] = page.isDefined(at++) ? page.next() : null;
      yield cells;
    }
  }
}

type Leaf = Parameters<ParquetFile['library']['assembleColumn']>[1] extends Map<string, infer Each> ? Each : never;

async function wholeLeaf(source: Pages, rows: number): Promise<Leaf> {
  const [pages, values]: [Page[], Cell[]] = [[], []];
  let found = 0;
  for (let page; (page = await source.next()); pages.push(page)) {
    for (let at = 0; at < page.size; at++) {
      if (page.isDefined(at)) values.push(page.next());
      if (!page.repetitions[at]) found++;
    }
  }
  if (found !== rows) throw new Error('a column has another number of rows than its group');
  const joined = (levels: 'definitions' | 'repetitions'): Uint8Array =>
    Buffer.concat(pages.map((page) => Uint8Array.from(page[levels])));
  return {
    data: [values],
    skipped: 0,
    definitionLevels: joined('definitions'),
    repetitionLevels: joined('repetitions'),
  };
}

/** Its leaves' pages end in different rows, so all of the row group's are held. */
async function* nestedCells(
  { library }: ParquetFile,
  node: Node,
  sources: Map<Node, Pages>,
  skip: number,
  rows: number,
): Cells {
  const leaves = new Map<string, Leaf>();
  for (const [{ shown }, source] of sources) leaves.set(shown.path.join('.'), await wholeLeaf(source, rows));
  const json = jsonOf(node);
  const cellOf = (value: unknown): Cell => {
    try {
      return value === null ? null : json(value);
    } catch (error) {
      if (error instanceof FaultyValue) return new Fault(`has a value that ${error.fault.problem}`);
      throw error;
    }
  };
  // Each call walks the levels from their start.
  const step = Math.max(MIN_ASSEMBLED, Math.ceil(rows / 16));
  for (let from = skip; from < rows; from += step) {
    yield library
      .assembleColumn(node.shown, leaves, library.DEFAULT_PARSERS, from, Math.min(rows, from + step))
      .map(cellOf);
  }
}

/** The columns of a row group, after its first `skip` rows. */
export function columnsOf(file: ParquetFile, group: number, skip: number): Cells[] {
  const { columns, num_rows: rows } = file.metadata.row_groups[group]!;
  const chunks = columns.values();
  return file.fields.map(({ node }) => {
    const sources = new Map(
      leavesOf([node]).map((path) => [path.at(-1)!, new Pages(file, path, chunks.next().value as ColumnChunk)]),
    );
    const isFlat = node.spelling && node.own.repetition_type !== 'REPEATED';
    return isFlat ? flatCells(sources.get(node)!, skip) : nestedCells(file, node, sources, skip, Number(rows));
  });
}
