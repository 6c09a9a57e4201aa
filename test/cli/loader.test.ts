import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, towpath } from '../support/cli.js';
import { scratchFolder } from '../support/tables.js';

const tsconfig = (compilerOptions) => `// A comment\n${JSON.stringify({ compilerOptions })}`;
const NEST = { experimentalDecorators: true, emitDecoratorMetadata: true, target: 'ES2021', module: 'commonjs' };
const reporting = (code: string) =>
  `import { defineConfig } from 'towpath';\n${code}\nexport default defineConfig({});`;

function write(cwd: string, files: Record<string, string>) {
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, file)), { recursive: true });
    writeFileSync(join(cwd, file), text);
  }
}

function project(files: Record<string, string>) {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/towpath'));
  write(cwd, files);
  return cwd;
}

/** Loads the configuration, which prints what it found, and starts no server. */
async function load(cwd: string, ...args: string[]) {
  const { status, stdout, stderr } = await towpath(['migrate', '--sql', ...args], { cwd });
  return status === 0 ? stdout.split('\n')[0] : `${status}: ${stderr.trim()}`;
}

test.each<[string, Record<string, string>, string]>([
  [
    'decorators, with the metadata of fields and parameters, also in an import cycle',
    {
      'tsconfig.json': tsconfig(NEST),
      'meta.ts': `export const seen: string[] = [];
        (Reflect as any).metadata = (key: string, value: any) => () => void seen.push([value].flat().map((type) => type.name).join('+'));
        export const Mark = (): any => () => {};`,
      'owner.ts': `import { Mark } from './meta'; import { Pet } from './pet';
        export interface Shape { x: 1 }
        export class Owner { @Mark() id!: number; @Mark() pet?: Pet; }`,
      'pet.ts': `import { Owner } from './owner'; export class Pet { owner = () => Owner; }`,
      'towpath.config.ts':
        reporting(`import { Mark, seen } from './meta'; import { Owner, Shape } from './owner'; import { Pet } from './pet';
        @Mark() class Service { constructor(@Mark() private owner: Owner, shape: Shape) {} }
        console.log(seen.filter((type) => type !== 'Function').join(), Object.keys(new Owner()).length, new Pet().owner().name);`),
    },
    'Number,Pet,Owner+Object 0 Owner',
  ],
  [
    'standard decorators, where the older kind is not asked for',
    {
      'tsconfig.json': tsconfig({ target: 'ES2022' }),
      'towpath.config.ts':
        reporting(`const mark = (_: unknown, { kind }: DecoratorContext) => console.log(kind, 'found');
        class Row { @mark id!: number; }`),
    },
    'field found',
  ],
  [
    'paths and baseUrl, from a tsconfig.json that another extends',
    {
      'tsconfig.json': '{ "extends": "./settings/base.json" }',
      'settings/base.json': tsconfig({ baseUrl: '..', paths: { '@app/*': ['src/*'], '@one': ['src/one.ts'] } }),
      'src/one.ts': 'export const one = 1;',
      'src/two/index.ts': "import { one } from '@one'; export const two = one + 1;",
      'towpath.config.ts':
        reporting(`import { two } from '@app/two'; import { one } from 'src/one'; import * as same from '@app/one.js';
        console.log(one, two, same.one);`),
    },
    '1 2 1',
  ],
  [
    'enums, namespaces, JSON, `import =`, `export =`, `using` and a top-level await',
    {
      'tsconfig.json': tsconfig(NEST),
      'data.json': '{ "n": 4 }',
      'old.ts': "import path = require('node:path');\nexport = path.sep;",
      'towpath.config.ts': reporting(`import data from './data.json';
        const enum Kind { A = 2 } namespace N { export const b = 3; }
        { using thing = { [Symbol.dispose]() {} }; }
        console.log(Kind.A, N.b, await data.n, require('./old'), typeof __dirname, typeof import.meta.url);`),
    },
    '2 3 4 / string string',
  ],
  [
    'what tsc compiled to CommonJS, with no second copy of towpath',
    {
      'towpath.config.js': `"use strict"; Object.defineProperty(exports, "__esModule", { value: true });
        const towpath_1 = require("towpath");
        console.log('second copy:', Object.keys(require.cache).some((path) => path.endsWith('jobs/errors.cjs')));
        exports.default = (0, towpath_1.defineConfig)({ store: { schema: 'compiled' } });`,
    },
    'second copy: false',
  ],
  [
    'a syntax error in an imported file',
    { 'a.ts': '\n\nconst x: = 1;', 'towpath.config.ts': reporting("import './a';") },
    '2: a.ts line 3: Unexpected token',
  ],
  [
    'an error below decorators and types, on its own line',
    {
      'tsconfig.json': tsconfig(NEST),
      'a.ts':
        'const Mark = (): any => () => {};\ninterface I {\n  a: 1;\n}\n@Mark()\nclass A {\n  @Mark()\n  id!: number;\n  m() {\n    throw new Error("no");\n  }\n}\nnew A().m();',
      'towpath.config.ts': reporting("import './a';"),
    },
    '2: a.ts line 10: no',
  ],
  [
    'an import that is missing',
    { 'a.ts': "\nimport './gone';", 'towpath.config.ts': reporting("import './a';") },
    "2: a.ts line 2: Cannot find module './gone'",
  ],
  [
    'a tsconfig.json that extends a package which a production install lacks',
    { 'tsconfig.json': '{ "extends": "@gone/base" }', 'towpath.config.ts': reporting("console.log('loaded');") },
    'loaded',
  ],
  [
    'CommonJS that exports no configuration',
    { 'towpath.config.js': 'Object.defineProperty(exports, "__esModule", { value: true }); exports.job = 1;' },
    '2: towpath.config.js exports no configuration.',
  ],
])('the loader on %s', async (_, files, expected) => {
  expect((await load(project(files))).slice(0, expected.length)).toBe(expected);
});

test('a change to tsconfig.json alone is not hidden by the cache', async () => {
  const cwd = project({
    'tsconfig.json': tsconfig({ target: 'ES2022' }),
    'towpath.config.ts': reporting('class Row { id?: number }\nconsole.log(JSON.stringify(Object.keys(new Row())));'),
  });
  expect([await load(cwd), await load(cwd)]).toEqual(['["id"]', '["id"]']);
  write(cwd, { 'tsconfig.json': tsconfig({ target: 'ES2022', useDefineForClassFields: false }) });
  expect(await load(cwd)).toBe('[]');
});
