import type { DataConverter } from '@temporalio/common';
import type { DrizzleConfig } from 'drizzle-orm';
import type { Pool } from 'pg';
import { aFunction, knownOptions, wholeNumber } from './checks.js';
import type { Logger, Schema, Services } from './context.js';
import type { Duration } from './duration.js';
import { ConfigurationError, NotFoundError } from './errors.js';
import { type AnyJob, familyOf, type JobDefinition, runnable } from './job.js';
import { isPlainObject } from './json.js';
import { listenerList, type Listeners } from './listeners.js';
import { checkPlaces, type Places } from './places.js';
import { didYouMean } from './suggest.js';

type Awaitable<T> = T | Promise<T>;

/** What the `services` factory is given. */
export interface ServicesContext {
  readonly job: string;
  readonly executionId: string;
  readonly params: Record<string, unknown>;
  readonly dryRun: boolean;
  readonly log: Logger;
  /** Has `dispose` called when the run's work on this worker ends, however it ends. The last one given goes first. */
  readonly onDispose: (dispose: () => unknown) => void;
}

/** What a worker and a client are made from. docs/configuration.md lists the defaults and environment variables. */
export interface Config {
  jobs?: readonly AnyJob[];
  /** Makes `ctx.services`, once for each run on each worker that takes part in it. */
  services?: (context: ServicesContext) => Awaitable<Services>;
  /** Called for every job, before the job's own. */
  listeners?: Listeners | readonly Listeners[];
  /** Default: lines of JSON on standard error. */
  logger?: Logger;
  /**
   * A `postgres://`, `mysql://` or `sqlite:` URL, or your own pool of `pg`, which towpath never closes. Default:
   * `DATABASE_URL`, else a local Postgres.
   */
  database?: string | Pool;
  /** Other databases, which readers name with `from`. They are never written to. */
  sources?: Record<string, string | Pool | undefined>;
  /** The buckets, hosts and folders whose `s3://` and `sftp://` paths jobs may use. Any other is refused. */
  places?: Places;
  /** How many connections towpath opens to a database URL. A worker runs one activity fewer at once. Default: 10. */
  poolSize?: number;
  /** Options for `ctx.db`. */
  drizzle?: Pick<DrizzleConfig<Schema>, 'schema' | 'casing' | 'logger'>;
  store?: {
    /** A database for the audit tables alone. Default: `TOWPATH_STORE_URL`, else with the business data. */
    database?: string | Pool;
    /** Default: `towpath`. */
    schema?: string;
    /** `false` leaves the tables to `towpath migrate`, for roles that may not create any. Default: `true`. */
    migrate?: boolean;
  };
  /** Default: Temporal's own variables and profiles (`TEMPORAL_ADDRESS` and the rest), else a local server. */
  temporal?: {
    address?: string;
    namespace?: string;
    uiUrl?: string;
    /** Temporal's own option, the same for every client and worker. Codecs also cover errors and workflow ids. */
    dataConverter?: Pick<DataConverter, 'payloadCodecs' | 'payloadConverterPath' | 'failureConverterPath'>;
  };
  /** Default: `towpath`. `TOWPATH_TASK_QUEUE` overrides it. */
  taskQueue?: string;
  /** How long a silent worker keeps its work. Default: 20 s. `TOWPATH_HEARTBEAT_TIMEOUT` overrides it. */
  heartbeatTimeout?: Duration;
  /** How long one activity goes on taking new chunks, or longer if opening is slow. 0 is one chunk. Default: 5 s. */
  sliceDuration?: Duration;
  /** Continues a workflow as new after this many slices, if Temporal has not suggested it by then. */
  slicesPerRun?: number;
  /** How often a worker logs the progress of a step that it works on. Default: 10 s. */
  progressInterval?: Duration;
}

const OPTIONS = [
  ...['jobs', 'services', 'listeners', 'logger', 'database', 'poolSize', 'drizzle', 'store', 'temporal'],
  ...['sources', 'places', 'taskQueue', 'heartbeatTimeout', 'sliceDuration', 'slicesPerRun', 'progressInterval'],
];

function checkDataConverter(converter: DataConverter): void {
  const what = 'The configuration: temporal.dataConverter';
  knownOptions(converter, ['payloadCodecs', 'payloadConverterPath', 'failureConverterPath'], what);
  const codecs = converter.payloadCodecs ?? [];
  const isCodec = (codec: (typeof codecs)[number] | undefined): boolean =>
    typeof codec?.encode === 'function' && typeof codec.decode === 'function';
  if (Array.isArray(codecs) && codecs.every(isCodec)) return;
  throw new ConfigurationError(`${what}.payloadCodecs takes a list of objects with encode and decode methods.`);
}

/** Checks a configuration and gives it back. Whatever is wrong throws a `ConfigurationError`. */
export function defineConfig(config: Config): Config {
  // An ES module that imports a CommonJS file's default export gets the whole module.
  if (Object.hasOwn(Object(config) as object, 'default')) {
    throw new ConfigurationError(
      'The configuration is wrapped in a module. Pass its "default" export, or set "type": "module" in package.json.',
    );
  }
  knownOptions(config, OPTIONS, 'The configuration');
  knownOptions(config.drizzle ?? {}, ['schema', 'casing', 'logger'], 'The configuration: drizzle');
  knownOptions(config.store ?? {}, ['database', 'schema', 'migrate'], 'The configuration: store');
  knownOptions(
    config.temporal ?? {},
    ['address', 'namespace', 'uiUrl', 'dataConverter'],
    'The configuration: temporal',
  );
  checkDataConverter(config.temporal?.dataConverter ?? {});
  if (!isPlainObject(config.sources ?? {}))
    throw new ConfigurationError('The configuration: sources takes URLs by name, as in { legacy: url }.');
  checkPlaces(config.places ?? {}, 'The configuration');
  listenerList(config.listeners, 'The configuration');
  if (config.services !== undefined) aFunction(config.services, 'The configuration: services');
  if (config.poolSize !== undefined) wholeNumber(config.poolSize, 'poolSize', 2);
  if (config.slicesPerRun !== undefined) wholeNumber(config.slicesPerRun, 'slicesPerRun', 1);
  if (!Array.isArray(config.jobs ?? [])) throw new ConfigurationError('The configuration: jobs must be a list.');
  const names = (config.jobs ?? []).map((job) => runnable(job).name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new ConfigurationError(`Two jobs are named "${repeated}". Rename one.`);
  // A schedule makes a new definition, with the very same steps.
  const twin = knownJobs(config).find(({ name, steps }) => knownJob(config, name)?.steps !== steps);
  if (twin) throw new ConfigurationError(`Two jobs are named "${twin.name}", and a step runs one of them. Rename one.`);
  return config;
}

/** @internal The listed jobs, then those that their steps run. */
export function knownJobs({ jobs = [] }: Config): JobDefinition[] {
  const listed = jobs.map(({ definition }) => definition);
  return [...listed, ...listed.flatMap((job) => familyOf(job).slice(1))];
}

/** @internal A job that is listed, or that a step runs. Only a listed one can be started by its name. */
export function knownJob(config: Config, name: string): JobDefinition | undefined {
  return knownJobs(config).find((job) => job.name === name);
}

/** @internal */
export function findJob(config: Config, job: AnyJob | string): JobDefinition {
  if (typeof job !== 'string') return runnable(job);
  const jobs = config.jobs ?? [];
  const found = jobs.find(({ name }) => name === job);
  if (found) return runnable(found);
  const names = jobs.map(({ name }) => name);
  throw new NotFoundError(`There is no job "${job}".${didYouMean(job, names) || ' The configuration lists none.'}`);
}
