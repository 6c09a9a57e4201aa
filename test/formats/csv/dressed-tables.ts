/** Random tables, written in random mixes of the layouts in which people publish them. */

const WORDS = 'ash birch cedar elder fir hazel larch maple oak pine rowan spruce willow yew'.split(' ');
const NAMES = {
  id: ['id', 'No', 'Order no'],
  code: ['sku', 'Code', 'ref'],
  word: ['kind', 'Region', 'status', 'Colour'],
  phrase: ['title', 'Street name', 'Details'],
  awkward: ['note', 'Remarks', 'description'],
  integer: ['qty', 'Units sold', 'staff', 'Visits'],
  decimal: ['price', 'Net weight', 'rate', 'Amount'],
  day: ['day', 'Due date', 'shipped'],
  email: ['email', 'Contact'],
};
const isFigure = (kind) => kind === 'integer' || kind === 'decimal';

function dice(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    return ((mixed ^ (mixed >>> 13)) >>> 0) / 2 ** 32;
  };
  const upTo = (max, min = 0) => min + Math.floor(next() * (max - min + 1));
  return { upTo, chance: (odds) => next() < odds, pick: (list) => list[upTo(list.length - 1)] };
}

function tableOf({ upTo, chance, pick }, mark) {
  const word = () => pick(WORDS);
  const cell = {
    id: (row) => String(row + 101),
    code: (row) => `${pick([...'ABK'])}${row + 10}`,
    word,
    phrase: () => `${word()} ${word()}`,
    awkward: () => pick(['', word(), `${word()}, ${word()}`, `the "${word()}"`, "it's; so", `${word()}\n${word()}`]),
    integer: () => String(upTo(900, 5)),
    decimal: () => `${upTo(99, 1)}${mark}${upTo(99, 10)}`,
    day: () => `2025-0${upTo(9, 1)}-${upTo(28, 10)}`,
    email: () => `${word()}@example.org`,
  };
  const others = Object.keys(NAMES).slice(1);
  const kinds = [pick(['id', 'code', 'word', 'phrase', 'day'])];
  for (let more = upTo(6, 1); more > 0; more--) kinds.push(pick(others));
  const names = [];
  for (const kind of kinds) {
    const name = pick(NAMES[kind]);
    names.push(names.includes(name) ? `${name} ${WORDS[names.length]}` : name);
  }
  const length = chance(0.1) ? upTo(400, 150) : upTo(14, 3);
  return { kinds, names, rows: Array.from({ length }, (_, row) => kinds.map((kind) => cell[kind](row))) };
}

/** Gives the `text` of a file, the `rows` that it holds, and the `dress` that it wears. */
export function dressedTable(seed) {
  const random = dice(seed);
  const { upTo, chance, pick } = random;
  const dress = [];
  const wears = (name, odds) => chance(odds) && dress.push(name) > 0;
  const delimiter = wears('rare delimiter', 0.1) ? pick(['~', '^', '||', '~|~', '\x1f']) : pick([...',,,;;\t|']);
  const mark = delimiter === ';' ? ',' : '.';
  const { kinds, names, rows } = tableOf(random, mark);
  const figures = kinds.filter(isFigure).length;
  const quote = wears('apostrophes', 0.05) ? "'" : '"';
  const escaped = wears('backslashes', 0.08) ? `\\${quote}` : quote + quote;
  const quotesAll = quote === "'" || wears('all quoted', 0.15);
  const quoted = (cell) =>
    cell && (quotesAll || cell.includes(delimiter) || /["\n]/.test(cell))
      ? quote + cell.replaceAll(quote, escaped) + quote
      : cell;
  const line = (cells) => cells.map(quoted).join(delimiter);
  const padding = wears('padding', 0.3) ? delimiter.repeat(names.length - 1) : '';
  const remark = (text) => text + padding;

  const above = [];
  if (wears('titles', 0.25)) above.push(...['Stock report', 'Week 12 of 2025'].slice(0, upTo(2, 1)).map(remark));
  if (wears('comments', 0.12)) above.push(...['# ------', '# Made by the night run', '# 2025-03-01'].map(remark));
  if (names.length > 3 && wears('pairs', 0.08)) above.push(line(['Account', '4711']), line(['Holder', 'Ann Lee']));
  if (above.length > 0 && wears('gap', 0.5)) above.push(padding);

  const header = [line(names)];
  if (wears('underline', 0.05)) header.push(names.map(() => '-----').join(delimiter));
  else if (wears('column numbers', 0.05)) header.push(line(names.map((_, at) => `(${at + 1})`)));
  else if (figures > 0 && wears('units', 0.08)) {
    header.push(line(kinds.map((kind) => (isFigure(kind) ? pick(['kg', 'EUR', 'm/s', '%']) : ''))));
  }

  const body = rows.map(line);
  const at = upTo(rows.length - 1, 1);
  let damaged = -1;
  if (wears('joined', 0.08)) {
    const turn = header.length === 1 && wears('reordered', 0.5) ? (cells) => cells.toReversed() : (cells) => cells;
    const rest = rows.slice(at).map((row) => line(turn(row)));
    body.splice(at, Infinity, line(turn(names)), ...header.slice(1), ...rest);
  } else if (wears('blank line', 0.08)) body.splice(at, 0, padding);
  else if (wears('damage', 0.15)) {
    damaged = upTo(rows.length - 1);
    const [first, ...rest] = rows[damaged].map((cell) => cell.replace('\n', ' ') || 'x');
    const faults = [line([first, 'extra', ...rest]), `${quote}${first}${quote}x${delimiter}${line(rest)}`];
    if (names.length > 2) faults.push(line([first, ...rest.slice(1)]));
    body[damaged] = pick(/^[,;]$/.test(delimiter) ? faults : faults.toSpliced(1, 1));
  }

  const below = [];
  if (figures > 0 && damaged < 0 && wears('total', 0.12)) {
    const sum = (column) => rows.reduce((all, row) => all + Number(row[column].replace(',', '.')), 0);
    const figure = (kind, column) => (isFigure(kind) ? sum(column).toFixed(kind === 'decimal' ? 2 : 0) : '');
    below.push(line(['Total', ...kinds.map(figure).slice(1)].map((cell) => cell.replace('.', mark))));
  }
  if (wears('footer', 0.15)) below.push(padding, ...['Source: our own survey', 'All rights reserved'].map(remark));
  else if (figures > 0 && below.length === 0 && wears('second table', 0.03)) {
    below.push('', ...[names.map((_, at) => WORDS[at]), names.map(() => 'ok')].map((cells) => line([...cells, 'z'])));
  }

  const end = pick(['\n', '\n', '\r\n']);
  const text = [...above, ...header, ...body, ...below].join(end) + pick([end, end, '', `${end}\x1a`]);
  return { text, dress, names, kinds, rows: rows.filter((_, row) => row !== damaged), bad: damaged < 0 ? 0 : 1 };
}
