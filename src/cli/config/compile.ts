import { createRequire, SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, relative } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type * as Swc from '@swc/core';
import { getTsconfig, type TsConfigJson, type TsConfigResult } from 'get-tsconfig';
import { createJiti, type TransformOptions, type TransformResult } from 'jiti';
import { ConfigurationError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import { say } from '../terminal/output.js';
import { cacheNear } from './cache.js';

const require = createRequire(import.meta.url);
const DECORATOR = /(?:^|[(,{;])\s*@[\w$]/m;
const COMMONJS_SYNTAX = /^\s*(?:export\s*=|(?:export\s+)?import\s+[\w$]+\s*=\s*require\b)/m;

/** A file of the project cannot be compiled. The message names it. */
export class CompileError extends ConfigurationError {
  constructor(file: string, line: string | number | undefined, reason: string) {
    super(`${relative('', file)}${line ? ` line ${line}` : ''}: ${reason}`);
  }
}

/** One that cannot be read is no reason to stop: it may extend a package that a production install leaves out. */
function readTsconfig(path: string): TsConfigResult | null {
  try {
    return getTsconfig(dirname(path));
  } catch (error) {
    say(`tsconfig.json is passed over, since it cannot be read: ${toFailure(error).message}`);
    return null;
  }
}

/** The options that change what TypeScript code does. With no tsconfig.json, decorators are of the common, older kind. */
function transformOf(options: TsConfigJson.CompilerOptions | undefined): Swc.TransformConfig {
  const legacyDecorator = options ? (options.experimentalDecorators ?? false) : true;
  return {
    legacyDecorator,
    ...(!legacyDecorator && { decoratorVersion: '2023-11' }),
    decoratorMetadata: options ? (options.emitDecoratorMetadata ?? false) : true,
    useDefineForClassFields:
      options?.useDefineForClassFields ?? !/^es(3|5|6|201\d|202[01])$/i.test(options?.target ?? ''),
    verbatimModuleSyntax: options?.verbatimModuleSyntax ?? false,
  };
}

/** Its native part is an optional dependency, which a production install may lack. */
function loadSwc(): typeof Swc | undefined {
  try {
    return require('@swc/core') as typeof Swc;
  } catch {
    return undefined;
  }
}

interface Located {
  loc?: { start: { line: number; column: number }; end: { line: number; column: number } } | null;
}

/** A Babel plugin. jiti keeps each node on its line, so with the lines of the source, stack traces need no map. */
function restoreLines(map: SourceMap): unknown {
  const original = ({ line, column }: { line: number; column: number }): { line: number; column: number } => {
    const entry = map.findEntry(line - 1, column);
    // The compiler's own helpers have no line.
    return { line: 'originalLine' in entry ? entry.originalLine + 1 : 1, column: 0 };
  };
  return ({ types }: { types: { traverseFast(root: Located, visit: (node: Located) => void): void } }) => ({
    visitor: {},
    pre: ({ ast }: { ast: Located }) =>
      types.traverseFast(ast, (node) => {
        const start = node.loc && original(node.loc.start);
        if (start) node.loc = { start, end: start };
      }),
  });
}

/** Takes TypeScript to JavaScript with swc, which follows tsc where jiti's Babel does not: decorators and class fields. */
function withoutTypes(file: TransformOptions, transform: Swc.TransformConfig): TransformOptions {
  const { source, filename = '' } = file;
  const swc = loadSwc();
  if (!swc) {
    if (!DECORATOR.test(source)) return file;
    const way = 'Install without --omit=optional, or compile the project and name the result with --config.';
    throw new CompileError(filename, undefined, `decorators need @swc/core, which cannot be loaded. ${way}`);
  }
  try {
    const { code, map } = swc.transformSync(source, {
      filename,
      swcrc: false,
      sourceMaps: true,
      inputSourceMap: false,
      module: { type: COMMONJS_SYNTAX.test(source) ? 'commonjs' : 'es6' },
      jsc: {
        target: 'es2023',
        parser: { syntax: 'typescript', decorators: true, tsx: filename.endsWith('x') },
        transform: { ...transform, react: { runtime: 'automatic' } },
        keepClassNames: true,
      },
    });
    const plugins = [restoreLines(new SourceMap(JSON.parse(map!) as SourceMapPayload))];
    return { ...file, source: code, ts: false, babel: { comments: false, plugins } };
  } catch (error) {
    // It draws the lines around the fault.
    const drawing = stripVTControlCharacters((error as Error).message);
    const reason = /^\s*[x×] (.*)/m.exec(drawing)?.[1] ?? drawing;
    throw new CompileError(filename, /\[.*:(\d+):\d+\]/.exec(drawing)?.[1], reason);
  }
}

/** How jiti is to compile the project of the configuration at `path`, and the tsconfig.json that says so. */
export function compilerFor(
  path: string,
  onFile: (file: string) => void,
): { transform: (file: TransformOptions) => TransformResult; tsconfig: string | undefined } {
  const tsconfig = readTsconfig(path);
  if (tsconfig) onFile(tsconfig.path);
  const options = transformOf(tsconfig ? (tsconfig.config.compilerOptions ?? {}) : undefined);
  const babel = createJiti(path, { fsCache: false }).options.transform!;
  const cached = cacheNear(path);

  const compile = (file: TransformOptions): string => {
    const result = babel(file.ts ? withoutTypes(file, options) : file);
    const error = result.error as (Error & { loc?: { line: number } }) | undefined;
    if (!error) return result.code;
    throw new CompileError(file.filename!, error.loc?.line, error.message.replace(/^\/: | \(\d+:\d+\)[^]*/g, ''));
  };
  return {
    tsconfig: tsconfig?.path,
    transform(file) {
      onFile(file.filename!);
      return { code: cached([file.filename, file.async], [file.source, options], () => compile(file)) };
    },
  };
}
