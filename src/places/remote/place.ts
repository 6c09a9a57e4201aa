import { DataSourceError } from '../../jobs/errors.js';
import { optionsOfPlace, type PlaceOptions } from '../../jobs/places.js';
import type { Place } from '../contract.js';
import type { SpoolState } from '../output.js';
import { Draft, workFolderOf } from './draft.js';
import { isPattern, matching } from './patterns.js';
import { publish } from './publish.js';
import { RemoteSpool } from './spool.js';
import { removeAll, type Storage } from './storage.js';

/** `origin` is what stands between the scheme and the path. */
export type OpenStorage = (origin: string, options: PlaceOptions) => Promise<Storage>;

/** A URL is taken as it is written: a `%20` in it is three characters of a name. */
export function remotePlace(open: OpenStorage): Place {
  async function locate(url: string): Promise<[Storage, key: string]> {
    const [, origin = '', key = ''] = /^\w+:\/\/([^/]*)\/?([^]*)$/.exec(url)!;
    if (!origin || /(^|\/)(\.\.?(\/|$)|\/)|\0/.test(key))
      throw new DataSourceError(`${url} has an empty part, a "." or a "..". Write the whole path.`);
    const options = optionsOfPlace(url);
    if (options) return [await open(origin, options), key];
    const folder = url.replace(/(?<=\/\/[^/]+\/(?:[^/]*\/)*?)[^/]*(?:[*?[{][^]*)?$/, '');
    throw new DataSourceError(
      `${url} is in no place that jobs may use. If they should, add it to the configuration: places: { ${JSON.stringify(folder)}: {} }`,
    );
  }

  return {
    canonical: (url) => url,
    async list(pattern) {
      const [storage, key] = await locate(pattern);
      // `report [1].csv` is a name before it is a pattern.
      if (!isPattern(key) || (await storage.look(key))) return [pattern];
      const keys = await matching(storage, '', key.split('/'));
      if (keys.length > 0) return keys.map((found) => storage.urlOf(found));
      throw new DataSourceError(`No file matches ${pattern}. Check the pattern.`);
    },
    async find(pattern) {
      const [storage, key] = await locate(pattern);
      return (await matching(storage, '', key.split('/'))).map((found) => storage.urlOf(found));
    },
    async sight(path) {
      const [storage, key] = await locate(path);
      const version = await storage.look(key);
      return version === 'folder' ? { version, arrivedAt: 0 } : version?.sighting;
    },
    async rename(from, to) {
      const [[storage, key], [, newKey]] = [await locate(from), await locate(to)];
      return storage.urlOf(newKey) === to && storage.move(key, newKey);
    },
    async remove(path) {
      const [storage, key] = await locate(path);
      await storage.remove([key]);
    },
    async source(path) {
      const [storage, key] = await locate(path);
      const version = /(^|\/)$/.test(key) ? 'folder' : await storage.look(key);
      if (typeof version === 'object') return { path, ...version };
      throw new DataSourceError(
        version
          ? `${path} is a folder. Name a file, or a pattern such as *.csv.`
          : `${path} does not exist. Check the path.`,
      );
    },
    async destination(path) {
      const [storage, key] = await locate(path);
      if (/(^|\/)$/.test(key) || (await storage.look(key)) === 'folder')
        throw new DataSourceError(`Cannot write ${path}: it is a folder. Give the path of a file.`);
      return {
        open: (stepKey, state, packing) =>
          RemoteSpool.open(storage, key, stepKey, state as SpoolState | undefined, packing),
        join(pieces, signal, packing) {
          const parts = pieces.map((piece) =>
            Buffer.isBuffer(piece) ? piece : new Draft(storage, key, piece.stepKey, piece.state as SpoolState),
          );
          return publish(storage, key, parts, signal, packing);
        },
        discard: (stepKey) => removeAll(storage, workFolderOf(key, stepKey)),
      };
    },
  };
}
