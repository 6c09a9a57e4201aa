import { createHash } from 'node:crypto';
import type { Backend } from '../../client/backend.js';
import type { JobHandle } from '../../client/handle.js';
import type { Rule } from '../../formats/text/options.js';
import { checkColumnFormats, checkFormatOptions } from '../../formats/values/index.js';
import { eachBlock } from '../../places/content-stream.js';
import { RefusalError } from '../../jobs/errors.js';
import type { AnyJob } from '../../jobs/job.js';
import type { Json } from '../../jobs/json.js';
import { withPlaces } from '../../jobs/places.js';
import type { StartOptions } from '../../jobs/run-options.js';
import { isRemote, sourceAt } from '../../places/resolve-path.js';
import { stepState } from '../../store/checkpoints.js';
import { lastOfInstanceWith } from '../../store/executions-by-params.js';
import type { Execution } from '../../store/executions.js';
import type { Store } from '../../store/store.js';
import { checkCall, checkedPath, FLAG, oneOf } from '../check-call.js';
import { FILE_RULES, resolveFileOptions, stored } from '../file-options.js';
import { tablesOf } from '../find-table.js';
import type { ImportOptions } from '../options.js';
import { startOrTakeOver, thisStarter } from '../orphaned-execution.js';
import { oncePerRequest, privateQueue, type Transfer } from '../private-job.js';
import { asWrongCall, type Reword, withoutReaders } from '../reword-messages.js';
import { importJob, type ImportParams, type PlanRequest } from './job.js';
import { type ImportOrder, type LoadOptions, planImport } from './plan.js';
import { isOutdated, refreshing } from './refresh.js';

const LOAD: Record<keyof LoadOptions, Rule> = {
  create: FLAG,
  onConflict: oneOf(['ignore', 'update']),
  key: [
    (value) => Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string'),
    'a list of names',
  ],
  round: FLAG,
  replace: FLAG,
  deleteMissing: FLAG,
  maxShrink: [(value) => typeof value === 'number' && value >= 0 && value <= 1, 'a share from 0 to 1, such as 0.2'],
};

function checkImport(file: string, options: ImportOptions): StartOptions {
  const given = checkCall('importFile', file, options, { ...FILE_RULES, ...LOAD, ephemeral: FLAG });
  checkFormatOptions(options);
  checkColumnFormats('importFile', options.formats);
  return given;
}

export async function prepareImport(
  file: string,
  options: ImportOptions,
  inCallersTerms: Reword = String,
): Promise<Transfer> {
  const reword: Reword = (message) => inCallersTerms(withoutReaders(message));
  const given = await Promise.resolve()
    .then(() => checkImport(file, options))
    .catch(asWrongCall(reword));
  const read = await resolveFileOptions(options).catch(asWrongCall(reword));
  const request = { file: checkedPath(file, reword), read, load: refreshing(stored(options, LOAD), reword) };
  // How to reach a remote one is in the configuration, which is not known yet.
  if (!isRemote(file)) await sourceAt(file).catch(asWrongCall(reword));

  function on(backend: Backend): ReturnType<Transfer['on']> {
    const planFor = oncePerRequest(
      async ({ instanceId, ...order }: PlanRequest) =>
        planImport(await tablesOf(backend), order, await cursorOf(await backend.store(), instanceId)),
      ({ schema, name, file, read, load }) => [schema, name, file, read, load],
    );
    const job = importJob(planFor, reword);

    /** Checks the file against the table, finds the instance that it belongs to, and starts or resumes that. */
    async function start(): Promise<JobHandle> {
      const { catalog, sql } = await tablesOf(backend);
      const order: ImportOrder = {
        ...(await catalog.resolve(sql, options.table).catch(asWrongCall(reword))),
        ...request,
      };
      const content = await hashOf(order.file).catch(asWrongCall(reword));
      const earlier = await predecessor(await backend.store(), job, order, content);
      const resumes = earlier?.status !== 'completed' && !given.fromStart && !isOutdated(earlier, order, content);
      const instanceId = resumes ? earlier?.instanceId : undefined;
      const plan = await planFor({ ...order, instanceId }).catch(asWrongCall(reword));

      // The history of a table that was dropped says nothing of a new one. A running import may not have committed its table.
      const isAnew = plan.isNew || isOutdated(earlier, order, content);
      const starting = isAnew && earlier?.status !== 'running' ? { ...given, again: true, fromStart: true } : given;
      if (earlier?.status === 'completed' && !starting.again && !starting.dryRun) {
        throw new RefusalError(
          `The content of ${file}, or a correction of it, has already been imported into "${plan.table.label}", by execution ${earlier.id}. ` +
            reword('Pass `again` to import it once more.'),
          'completed',
          String(earlier.id),
        );
      }
      const source =
        earlier && earlier.status !== 'completed' ? (earlier.params as Pick<ImportParams, 'source'>).source : content;
      const params: ImportParams = { ...order, source, content, starter: await thisStarter(backend) };
      return startOrTakeOver(backend, job, params, starting);
    }
    return { job, start: () => withPlaces(backend.config.places, start) };
  }
  return { taskQueue: privateQueue('import', file, options.table, given.dryRun), on };
}

async function cursorOf(store: Store, instanceId: string | undefined): Promise<Json | undefined> {
  return instanceId && (await stepState(store, instanceId, 'import'))?.partitions[0]?.cursor.value;
}

/** Of what the file holds, so compressing it makes no difference. */
async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  await eachBlock(await sourceAt(path), (block) => !!hash.update(block));
  return hash.digest('hex').slice(0, 32);
}

/** The last execution of the instance that has read this content, or else of an unfinished one of this file. */
async function predecessor(
  store: Store,
  job: AnyJob,
  { schema, name, file }: ImportOrder,
  content: string,
): Promise<Execution | undefined> {
  // A file that was turned away as no correction of its instance's has not been imported by it.
  const same = await lastOfInstanceWith(store, job.name, { schema, name, content }, { source: content });
  if (same) return same;
  const namesake = await lastOfInstanceWith(store, job.name, { schema, name, file });
  return namesake?.status === 'completed' ? undefined : namesake;
}
