// The benchmark's input files. They are the same on every machine, and are kept in bench/data between runs.
import { createWriteStream, existsSync, renameSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

export const WIDE_COLUMNS = Array.from({ length: 200 }, (_, index) => `c${index + 1}`);

const HEADER = 'Sku,Name,Category,Price,Stock,Updated\n';
const THINGS = [
  'hinge',
  'cordless drill',
  'wood glue',
  'spirit level',
  'café table',
  'mørtel',
  'saw blade',
  'paint roller',
  'door stop',
];
export const CATEGORIES = ['Tools', 'Hardware', 'Garden', 'Paint', 'Électricité', 'Plumbing', 'Timber'];
const pad = (value: number, width: number): string => String(value).padStart(width, '0');

function product(n: number, price?: string): string {
  const mixed = Math.imul(n, 2654435761) >>> 0;
  const thing = THINGS[mixed % THINGS.length]!;
  const name = n % 10 === 0 ? `"${thing}, ${mixed % 48}"" no. ${n}"` : `${thing} no. ${n}`;
  const day = `20${20 + (mixed % 6)}-${pad(1 + (mixed % 12), 2)}-${pad(1 + (mixed % 28), 2)}`;
  return `SKU-${pad(n, 8)},${name},${CATEGORIES[n % 7]},${price ?? `${mixed % 900}.${pad(mixed % 100, 2)}`},${mixed % 5000},${day}\n`;
}

/** One in every `span`, at a scattered place, so that no size of batch can fall in step with them. */
function isPicked(n: number, span: number): boolean {
  const block = Math.floor(n / span);
  return n % span === (Math.imul(block * block + 1, 2654435761) >>> 8) % span;
}

export const CUSTOMERS = 50_000;
const orderOf = (n: number): string => `O-${pad(n, 8)},2025-${pad(1 + (n % 12), 2)}-${pad(1 + (n % 28), 2)}`;
const customerOf = (n: number): number => 1 + ((n * 7919) % CUSTOMERS);

/** From one to nine lines, five on average, each after `head`. */
function orderLines(n: number, head: string): string {
  let text = '';
  for (let no = 1; no <= 1 + (n % 9); no++)
    text += `${head},${no},SKU-${pad((n * no) % 99_991, 8)},${1 + ((n + no) % 20)},${(n * no) % 900}.${pad(n % 100, 2)}\n`;
  return text;
}

/** Bad lines come on top of the good ones, so that every file of a size loads the same rows. */
const KINDS = {
  clean: [HEADER, (n: number): string => product(n)],
  unparsable: [HEADER, (n: number): string => product(n) + (isPicked(n, 100) ? product(-n, 'not-a-number') : '')],
  duplicates: [HEADER, (n: number): string => product(n) + (isPicked(n, 1000) ? product(Math.ceil(n / 2)) : '')],
  repeats: [HEADER, (n: number): string => product(n) + (isPicked(n, 10) ? product(Math.ceil(n / 2)) : '')],
  orders: [
    'Order,Placed,Customer,Line,Sku,Qty,Price\n',
    (n: number): string => orderLines(n, `${orderOf(n)},C${customerOf(n)}`),
  ],
  // The same, ready for COPY.
  heads: ['id,no,placed,customer_id\n', (n: number): string => `${n},${orderOf(n)},${customerOf(n)}\n`],
  lines: ['order_id,no,sku,qty,price\n', (n: number): string => orderLines(n, String(n))],
  wide: [
    `${WIDE_COLUMNS.join()}\n`,
    (n: number): string => `${WIDE_COLUMNS.map((_, column) => `v${(n * (column + 1)) % 99_991}`).join()}\n`,
  ],
  cells: [
    'id,body\n',
    (n: number): string =>
      `${n},${Array.from({ length: 10_000 }, (_, word) => pad((n * word * 7919) % 1e9, 9)).join(' ')}\n`,
  ],
} as const;

export const dataPath = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));

export async function inputFile(kind: keyof typeof KINDS, rows: number): Promise<string> {
  const path = dataPath(`${kind}-${rows}.csv`);
  if (existsSync(path)) return path;
  const [header, line] = KINDS[kind];
  await pipeline(
    function* () {
      let text: string = header;
      for (let n = 1; n <= rows; n++) {
        text += line(n);
        if (text.length < 1 << 20) continue;
        yield text;
        text = '';
      }
      yield text;
    },
    createWriteStream(`${path}.part`),
  );
  renameSync(`${path}.part`, path);
  return path;
}
