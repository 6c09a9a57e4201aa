import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  arrayReader,
  ConfigurationError,
  createClient,
  customWriter,
  defineConfig,
  defineJob,
} from '../../src/index.js';
import { toFailure } from '../../src/jobs/failure.js';
import { identify } from '../../src/jobs/identity.js';
import { parseParams } from '../../src/jobs/params.js';
import { redact } from '../../src/jobs/redact.js';

const writer = customWriter(() => {});
const chunkStep = (configure) => () =>
  defineJob('job').step('step', (step) => configure(step.readFrom(arrayReader([])).writeTo(writer)));
const job = (name, options?) => defineJob(name, options).step('step', (step) => step.execute(() => {}));

test.each([
  ['a chunk size of 0', chunkStep((step) => step.chunkSize(0)), 'Step "step" of job "job": the chunk size is 0'],
  ['a fraction of a lane', chunkStep((step) => step.parallel(1.5)), 'the number of lanes is 1.5'],
  ['a negative skip budget', chunkStep((step) => step.skip({ max: -1 })), "skip's max is -1"],
  ['a mistyped option', chunkStep((step) => step.retry({ maxAtempts: 3 })), 'Did you mean "maxAttempts"?'],
  [
    'a matcher that is not in a list',
    chunkStep((step) => step.skip({ max: 1, on: Error })),
    'must be a list of error classes',
  ],
  ['a delay with no unit', chunkStep((step) => step.retry({ maxAttempts: 2, delay: '5' })), 'is not a duration'],
  ['a throttle with nothing to go by', chunkStep((step) => step.throttle({})), 'needs a perSecond above 0'],
  [
    'a step with no writer',
    () => defineJob('job').step('step', (step) => step.readFrom(arrayReader([]))),
    'has no writer',
  ],
  ['a writer as a reader', () => defineJob('job').step('step', (step) => step.readFrom(writer)), 'was given no reader'],
  ['a step that returns nothing', () => defineJob('job').step('step', () => {}), 'must return what it builds'],
  ['a step name twice', () => job('job').step('step', (step) => step.execute(() => {})), 'two steps named "step"'],
  ['a job name twice', () => defineConfig({ jobs: [job('job'), job('job')] }), 'Two jobs are named "job"'],
  ['a job with no steps', () => defineConfig({ jobs: [defineJob('job')] }), 'Job "job" has no steps'],
  ['a job name with a slash', () => defineJob('a/b'), 'cannot name a job'],
  ['a mistyped listener', () => job('job', { listeners: { afterJbo() {} } }), 'Did you mean "afterJob"?'],
  ['a module as the configuration', () => defineConfig({ default: { jobs: [] } }), 'Pass its "default" export'],
  ['a mistyped setting', () => defineConfig({ poolsize: 4 }), 'Did you mean "poolSize"?'],
  [
    'an unknown non-identifying parameter',
    () => job('job', { params: z.object({ file: z.string() }), nonIdentifying: ['fiel'] }),
    'Did you mean "file"?',
  ],
])('%s is refused at once', (_, define, message) => {
  expect(define).toThrow(ConfigurationError);
  expect(define).toThrow(message);
});

describe('a client refuses, before it touches a server,', () => {
  const params = z.object({ file: z.string(), limit: z.number().min(1).optional(), day: z.date().optional() });
  const untouchable = { on: () => expect.unreachable(), query: () => expect.unreachable() };
  const client = createClient({ jobs: [job('product-import', { params })], database: untouchable });

  test.each([
    ['an unknown job', ['product-improt'], 'There is no job "product-improt". Did you mean "product-import"?'],
    ['a missing parameter', ['product-import', {}], 'needs the parameter "file". Pass it as file=<value>.'],
    [
      'a mistyped parameter',
      ['product-import', { file: 'a', limt: '3' }],
      'has no parameter "limt". Did you mean "limit"?',
    ],
    ['a number out of range', ['product-import', { file: 'a', limit: '0' }], /"limit" .* Too small/],
    ['a number that would lose digits', ['product-import', { file: 'a', limit: '9007199254740993' }], '"limit"'],
    ['a day that does not exist', ['product-import', { file: 'a', day: '2025-02-30' }], '"day"'],
    ['a chunk size of 0', ['product-import', { file: 'a' }, { chunkSize: 0 }], 'The chunk size is 0'],
  ])('%s', (_, args, message) => expect(client.run(...args)).rejects.toThrow(message));
});

test.each([
  [z.string(), '007', '007'],
  [z.number(), '-1.5', -1.5],
  [z.boolean(), 'TRUE', true],
  [z.coerce.boolean(), 'false', false],
  [z.date(), '2025-03-04T05:06', new Date('2025-03-04T05:06Z')],
  [z.date(), '2025-03-04 05:06:07+02:00', new Date('2025-03-04T03:06:07Z')],
  [z.array(z.number()), '[1,2]', [1, 2]],
])('the text %$ is read as its schema wants', async (schema, text, value) => {
  expect(await parseParams('job', z.object({ value: schema }), { value: text })).toEqual({ value });
});

test('an identity ignores order and non-identifying parameters, and its workflow id reads well', () => {
  const { definition } = job('accrue', { nonIdentifying: ['note'] });
  const identity = identify(definition, { region: 'eu', date: new Date('2026-01-31'), note: 'x' });
  expect(identity.workflowId).toBe('accrue:date=2026-01-31,region=eu');
  expect(identify(definition, { date: new Date('2026-01-31'), region: 'eu' })).toEqual(identity);

  const ids = [{ a: '1,b=2' }, { a: '1', b: '2' }, { a: 'x y' }, { a: 'x_y' }, { a: 'z'.repeat(2000) }].map(
    (params) => identify(definition, params).workflowId,
  );
  expect(new Set(ids).size).toBe(5);
  expect(ids.at(-1).length).toBeLessThan(200);
});

test.each([
  ['postgres://app:p%40ss@db:5432/x', 'postgres://app:***@db:5432/x'],
  ['postgres://app:p@ss@db/x', 'postgres://app:***@db/x'],
  ['postgres://db/x?password=abc&ssl=true', 'postgres://db/x?password=***&ssl=true'],
  ['http://127.0.0.1:8233/a@b', 'http://127.0.0.1:8233/a@b'],
])('%s is shown as %s', (text, shown) => expect(redact(text)).toBe(shown));

test('a cause follows a phrase after a colon, and a sentence in brackets', () => {
  const messageOf = (text) => toFailure(new Error(text, { cause: new Error('ENOSPC') })).message;
  expect(['Cannot write', 'Make room.', 'It was ENOSPC.'].map(messageOf)).toEqual([
    'Cannot write: ENOSPC',
    'Make room. (ENOSPC)',
    'It was ENOSPC.',
  ]);
});
