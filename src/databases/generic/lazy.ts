import { createRequire } from 'node:module';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Driver } from '../contract.js';

type Heavy = Pick<Driver, 'open' | 'tables'>;

interface Need {
  /** The package, and what to install. */
  name: string;
  install: string;
}

/** Where an optional peer is. Throws if it is not installed. */
function peerPath({ name, install }: Need, title: string, setting: string): string {
  try {
    return createRequire(import.meta.url).resolve(name);
  } catch {
    throw new ConfigurationError(
      `${setting} names a database of ${title}, which needs the package ${name}. Run: npm install ${install}`,
    );
  }
}

/** A driver whose code and packages are loaded when a database is first opened, so that other users pay nothing for it. */
export function lazyDriver(
  light: Omit<Driver, keyof Heavy>,
  need: Need,
  load: (driver: Driver, peer: string) => Promise<Heavy>,
): Driver {
  let heavy: Heavy | undefined;
  const driver: Driver = {
    ...light,
    get tables() {
      return heavy!.tables;
    },
    async open(source, poolSize, options) {
      light.assertPlausible(source);
      heavy ??= await load(driver, peerPath(need, light.title, source.setting));
      return heavy.open(source, poolSize, options);
    },
  };
  return driver;
}
