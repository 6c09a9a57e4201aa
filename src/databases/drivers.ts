// The one file outside a driver's folder that names it.
import type { DatabaseSetting, Driver } from './contract.js';
import { mysql } from './mysql/driver.js';
import { postgres } from './postgres/driver.js';
import { sqlite } from './sqlite/driver.js';

export const DRIVERS: readonly Driver[] = [postgres, mysql, sqlite];

/** The default takes what no other does, and says what is wrong with it. */
export function driverFor(source: DatabaseSetting | undefined): Driver {
  return DRIVERS.find((driver) => source && driver.accepts(source.database)) ?? postgres;
}

export function driverOf(dialect: string): Driver {
  return DRIVERS.find((driver) => driver.dialect === dialect)!;
}
