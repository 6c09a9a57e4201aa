// These packages are ES modules only, so the CommonJS build keeps the imports of this file as they are (scripts/formats.js).
// hyparquet's version is pinned: to read a page at a time takes more than its main entry gives.
import type * as Main from 'hyparquet';
import type * as Compression from 'hyparquet-compressors';
import type * as Writing from 'hyparquet-writer';
import type * as Assemble from 'hyparquet/src/assemble.js';
import type * as Column from 'hyparquet/src/column.js';
import type * as Convert from 'hyparquet/src/convert.js';
import type * as DataPage from 'hyparquet/src/datapage.js';

export type Reading = typeof Main &
  typeof Column &
  typeof Assemble &
  typeof Convert &
  typeof DataPage &
  typeof Compression;

export async function loadReading(): Promise<Reading> {
  const modules = await Promise.all([
    import('hyparquet'),
    import('hyparquet/src/column.js'),
    import('hyparquet/src/assemble.js'),
    import('hyparquet/src/convert.js'),
    import('hyparquet/src/datapage.js'),
    import('hyparquet-compressors'),
  ]);
  return Object.assign({}, ...modules) as Reading;
}

export const loadWriting = (): Promise<typeof Writing> => import('hyparquet-writer');
