// The library comes in both module formats, because Drizzle does: its two builds have classes and types of their own,
// and `ctx.db` must be of the one that the project uses.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { transform } from '@swc/core';

const toSiblings = (code) => code.replace(/((?:from |import ?\(?)['"]\.\.?\/[^'"]+)\.js(['"])/g, '$1.cjs$2');

/** Puts a `.cjs` and a `.d.cts` beside each file of the library, so that paths from `import.meta.url` hold for both. */
export async function addCommonJs(dist) {
  const files = readdirSync(dist, { recursive: true }).filter((file) => /^(?!cli[\\/]).*\.(js|d\.ts)$/.test(file));
  for (const file of files) {
    const source = toSiblings(readFileSync(join(dist, file), 'utf8'));
    // Node before 20.19 cannot require the ES modules that this one loads.
    const ignoreDynamic = file === join('formats', 'parquet', 'library.js');
    const options = { swcrc: false, module: { type: 'commonjs', ignoreDynamic }, jsc: { target: 'es2023' } };
    const code = file.endsWith('.js') ? (await transform(source, options)).code : source;
    writeFileSync(join(dist, file.replace(/[jt]s$/, 'c$&')), code);
  }
}

/**
 * Writes what `import` and `require` resolve to. The format that a process loads first serves both, so that it has one
 * copy of towpath's state and error classes.
 */
export async function addEntries(dist) {
  const namesIn = async (file) => Object.keys(await import(pathToFileURL(join(dist, file)).href)).join(', ');
  const entries = {
    'chosen.cjs': `module.exports = { format: undefined, index: undefined, testing: undefined };`,
    'index.js': `
      import * as own from '../index.js';
      import chosen from './chosen.cjs';
      chosen.format ??= 'module';
      export const { ${await namesIn('index.js')} } = (chosen.index ??= own);`,
    'index.cjs': `
      const chosen = require('./chosen.cjs');
      chosen.format ??= 'commonjs';
      module.exports = chosen.index ??= require('../index.cjs');`,
    'testing.js': `
      import { createRequire } from 'node:module';
      import * as own from '../testing/index.js';
      import chosen from './chosen.cjs';
      import './index.js';
      chosen.testing ??= chosen.format === 'module' ? own : createRequire(import.meta.url)('../testing/index.cjs');
      export const { ${await namesIn('testing/index.js')} } = chosen.testing;`,
    'testing.cjs': `
      const chosen = require('./chosen.cjs');
      require('./index.cjs');
      chosen.testing ??= chosen.format === 'module' ? require('../testing/index.js') : require('../testing/index.cjs');
      module.exports = chosen.testing;`,
  };
  mkdirSync(join(dist, 'entries'));
  for (const [file, code] of Object.entries(entries)) {
    writeFileSync(join(dist, 'entries', file), `${code.trim().replace(/^ +/gm, '')}\n`);
  }
}
