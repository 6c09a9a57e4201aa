import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { createProgram } from '../src/cli/program.js';
import { blocksOf } from './manual/page.js';
import { ROOT } from './support/cli.js';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(`${ROOT}docs`, { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

/** The errors in these modules, which see towpath as its users do: through the published types. */
function compile(modules: Map<string, string>) {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
  };
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists } = host;
  host.readFile = (path) => modules.get(path) ?? readFile(path);
  host.fileExists = (path) => modules.has(path) || fileExists(path);
  host.directoryExists = undefined;
  const program = ts.createProgram([...modules.keys()], options, host);
  return [...modules.keys()]
    .flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)))
    .map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
}

test('the code in the README and the docs compiles', () => {
  // A page's files may import each other, and a later version of one is compiled too.
  const blocks = pages.flatMap((page) =>
    blocksOf(page).flatMap(({ file, language, text }, index, all) => {
      const isFirst = file && all.findIndex((other) => other.file === file) === index;
      return language === 'ts' ? [[`${ROOT}${page}/${isFirst ? file : `${index + 1}.ts`}`, text]] : [];
    }),
  );
  expect(blocks.length).toBeGreaterThan(15);
  // One that registers its services would change the types of the others.
  const registers = ([, code]) => code.includes("declare module 'towpath'");
  const programs = [blocks.filter((block) => !registers(block)), ...blocks.filter(registers).map((block) => [block])];
  expect(programs.flatMap((modules) => compile(new Map(modules)))).toEqual([]);
});

test("every link leads to a file and a heading that exist, and the manual's index leads to every page", () => {
  const anchors = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchors(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
  const listed = pages.filter((page) => !page.endsWith('README.md'));
  expect(listed.filter((page) => !read('docs/README.md').includes(`(${relative('docs', page)})`))).toEqual([]);
  expect(read('README.md')).toContain('(docs/README.md)');
});

test('the command line reference names every command and flag', () => {
  const names = (command) => [
    command.name(),
    ...command.options.map(({ long }) => long),
    ...command.commands.flatMap(names),
  ];
  expect(names(createProgram()).filter((name) => !read('docs/cli.md').includes(name))).toEqual([]);
});
