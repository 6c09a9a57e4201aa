// api-report.txt lists what programs may rely on. RECORD=1 adds what is new to it, and never takes a line out.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { ROOT } from '../support/cli.js';

const REPORT = `${ROOT}api-report.txt`;
const ENTRIES = {
  towpath: `${ROOT}dist/index.d.ts`,
  'towpath/testing': `${ROOT}dist/testing/index.d.ts`,
  'towpath/workflow': `${ROOT}dist/workflows/run-job.d.ts`,
};

/** Every export, and every member of our own types that can be reached from one. */
function publicNames() {
  const program = ts.createProgram(Object.values(ENTRIES), {
    module: ts.ModuleKind.NodeNext,
    strict: true,
    skipLibCheck: true,
  });
  const checker = program.getTypeChecker();
  const names = new Set<string>();
  const undocumented = [];
  const seen = new Set();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);

  function visit(node, path) {
    if (ts.isPropertySignature(node) || ts.isMethodSignature(node) || ts.isPropertyDeclaration(node)) {
      if (node.name.getText().startsWith("'~")) return;
      path = `${path}.${node.name.getText()}`;
      // An optional member that turns required breaks callers too.
      names.add(`member ${path}${node.questionToken ? '?' : ''}`);
    }
    if (ts.isLiteralTypeNode(node) && ts.isUnionTypeNode(node.parent)) names.add(`value ${path} = ${node.getText()}`);
    const symbol = ts.isIdentifier(node) && !ts.isParameter(node.parent) && checker.getSymbolAtLocation(node);
    if (symbol && resolve(symbol).flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias | ts.SymbolFlags.Class))
      follow(resolve(symbol));
    ts.forEachChild(node, (child) => visit(child, path));
  }

  function follow(symbol) {
    if (seen.has(symbol)) return;
    seen.add(symbol);
    for (const declaration of symbol.declarations ?? []) {
      if (declaration.getSourceFile().fileName.startsWith(`${ROOT}dist/`)) visit(declaration, symbol.name);
    }
  }

  for (const [entry, file] of Object.entries(ENTRIES)) {
    for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))) {
      const symbol = resolve(exported);
      names.add(`export ${entry} ${exported.name}`);
      if (symbol.getDocumentationComment(checker).length === 0) undocumented.push(exported.name);
      follow(symbol);
    }
  }
  return { names: [...names], undocumented };
}

function commandLines(command, path = 'towpath') {
  const flags = command.options.flatMap(({ long, short, required }) =>
    [long, short].filter(Boolean).map((flag) => `${flag}${required ? ' <value>' : ''}`),
  );
  const args = command.registeredArguments.map((argument) =>
    argument.required ? `<${argument.name()}>` : `[${argument.name()}]`,
  );
  const own = ['', ...args, ...flags].map((word) => `command ${path} ${word}`.trim());
  return [...own, ...command.commands.flatMap((child) => commandLines(child, `${path} ${child.name()}`))];
}

test('nothing that was public has gone, and all that is public is in the report and documented', () => {
  const { names, undocumented } = publicNames();
  const current = [...names, ...commandLines(createProgram())];
  const read = () => (existsSync(REPORT) ? readFileSync(REPORT, 'utf8').trim().split('\n') : []);
  if (process.env.RECORD) writeFileSync(REPORT, `${[...new Set([...read(), ...current])].sort().join('\n')}\n`);

  const reported = read();
  expect(
    reported.filter((line) => !current.includes(line)),
    'removed from the public API',
  ).toEqual([]);
  expect(
    current.filter((line) => !reported.includes(line)),
    'new, and to be added with RECORD=1',
  ).toEqual([]);
  expect(undocumented).toEqual([]);
});
