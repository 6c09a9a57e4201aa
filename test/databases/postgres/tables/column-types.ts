import * as t from 'drizzle-orm/pg-core';

const awkward = [
  '',
  'plain',
  'tab\there\nline\r\n',
  '\\',
  '\\N',
  '\\D',
  '\\.',
  'NULL',
  `"q" 'q' {a,b}`,
  'ü😀',
  '\ud83d',
];
const instants = [new Date('2024-02-29T23:59:59.999Z'), new Date('1901-01-01T00:00:00Z')];
const documents = [{ a: [1, 'x\\y\t"'], b: null }, [], 'text', 0, false];
const bytea = t.customType({ dataType: () => 'bytea' });
const reversed = t.customType({
  dataType: () => 'text',
  toDriver: (value) => [...value].reverse().join(''),
  fromDriver: (value) => [...value].reverse().join(''),
});
const raw = (type) => t.customType({ dataType: () => type })();

/** Every column type of Drizzle that needs no extension, and some that it lacks, with values to try. */
const types = {
  smallint: [t.smallint(), [0, -32768]],
  integer: [t.integer(), [2147483647, -0]],
  bigNumber: [t.bigint({ mode: 'number' }), [Number.MAX_SAFE_INTEGER]],
  bigint: [t.bigint({ mode: 'bigint' }), [-(2n ** 63n), 2n ** 63n - 1n]],
  boolean: [t.boolean(), [true, false]],
  text: [t.text(), awkward],
  varchar: [t.varchar({ length: 20 }), awkward],
  char: [t.char({ length: 4 }), ['ab', 'abcd']],
  numeric: [t.numeric({ precision: 30, scale: 2 }), ['12345678901234567890.125', 'NaN']],
  numericNumber: [t.numeric({ mode: 'number' }), [0.1, 1e21]],
  numericBig: [t.numeric({ mode: 'bigint' }), [10n ** 30n]],
  real: [t.real(), [1.5, NaN, -Infinity]],
  double: [t.doublePrecision(), [0.1 + 0.2, 5e-324, Infinity]],
  json: [t.json(), documents],
  jsonb: [t.jsonb(), documents],
  uuid: [t.uuid(), ['A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11']],
  time: [t.time({ precision: 2 }), ['23:59:59.126']],
  timetz: [t.time({ withTimezone: true }), ['01:02:03+05:30']],
  timestamp: [t.timestamp(), instants],
  timestamptz: [t.timestamp({ withTimezone: true, precision: 1 }), instants],
  timestampText: [t.timestamp({ mode: 'string' }), ['2024-01-01 00:00:00.123456', 'infinity']],
  date: [t.date(), ['2024-02-29', '0044-03-15 BC']],
  dateObject: [t.date({ mode: 'date' }), instants],
  interval: [t.interval(), ['1 year -2 days 03:04:05.678']],
  point: [t.point(), [[1.5, -2]]],
  pointObject: [t.point({ mode: 'xy' }), [{ x: 1, y: 2 }]],
  line: [t.line(), [[1, 2, 3]]],
  lineObject: [t.line({ mode: 'abc' }), [{ a: 1, b: 2, c: 3 }]],
  inet: [t.inet(), ['192.0.2.1', '2001:db8::1/64']],
  cidr: [t.cidr(), ['192.0.2.0/24']],
  macaddr: [t.macaddr(), ['08:00:2b:01:02:03']],
  macaddr8: [t.macaddr8(), ['08:00:2b:01:02:03:04:05']],
  bit: [t.bit({ dimensions: 3 }), ['101']],
  mood: [t.pgEnum('mood', ['sad', 'so "so"'])(), ['sad', 'so "so"']],
  texts: [t.text().array(), [awkward, [], [null]]],
  matrix: [t.integer().array().array(), [[[1], [null]]]],
  instants: [t.timestamp({ withTimezone: true }).array(), [instants]],
  numerics: [t.numeric().array(), [['1.10', '12345678901234567890']]],
  documents: [t.jsonb().array(), [[{ a: '"' }]]],
  bytes: [bytea(), [Buffer.from([0, 9, 10, 92, 255]), new Uint8Array([1]), Buffer.alloc(0)]],
  reversed: [reversed(), ['abc\\']],
  range: [raw('int4range'), ['[1,5]']],
  boxes: [raw('box[]'), ['{(1,1),(0,0);(2,2),(1,1)}']],
  money: [raw('money'), ['12.34']],
  words: [raw('tsvector'), ['a fat cat']],
  rawArray: [raw('text[]'), [['a"b', null]]],
  rawDate: [raw('timestamptz'), instants],
};

export const everyType = t.pgTable('every_type', {
  id: t.integer().primaryKey(),
  ...Object.fromEntries(Object.entries(types).map(([name, [column]]) => [name, column])),
});

export const createEveryType = `
  create type mood as enum ('sad', 'so "so"');
  create table every_type (${t.getTableConfig(everyType).columns.map((column) => `"${column.name}" ${column.getSQLType()}`)},
    primary key (id))`;

/** Each value of each type, then a row of NULLs. */
export const everyValue = [...awkward, null].map((marker, id) => ({
  id,
  ...Object.fromEntries(
    Object.entries(types).map(([name, [, values]]) => [name, marker === null ? null : values[id % values.length]]),
  ),
}));
