// The shapes of the routes' bodies and answers, as JSON Schema. A test holds real answers to them.
type Schema = Record<string, unknown>;

const [text, integer, number, flag] = [
  { type: 'string' },
  { type: 'integer' },
  { type: 'number' },
  { type: 'boolean' },
];
const time = { type: 'string', format: 'date-time' };
const anyObject = { type: 'object' };
const list = (items: Schema): Schema => ({ type: 'array', items });
const oneOf = (...values: string[]): Schema => ({ type: 'string', enum: values });
export const named = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/** A name that ends in `?` may be absent. */
function object(fields: Record<string, Schema>): {
  type: 'object';
  properties: Record<string, Schema>;
  required: string[];
} {
  const properties = Object.fromEntries(
    Object.entries(fields).map(([name, schema]) => [name.replace('?', ''), schema]),
  );
  return { type: 'object', properties, required: Object.keys(fields).filter((name) => !name.endsWith('?')) };
}

const ENDINGS = ['completed', 'failed', 'stopped'];
const status = oneOf('running', ...ENDINGS);
const state = oneOf('ok', 'unavailable');
const counts = { itemsRead: integer, itemsWritten: integer, itemsFiltered: integer, errorsSkipped: integer };
const summary = {
  'totals?': { type: 'object', additionalProperties: text },
  'destinations?': list(object({ name: text, rows: integer })),
  'title?': list(text),
  'trailer?': list(text),
};
const course = { 'endedAt?': time, 'error?': named('Failure') };
const execution = {
  ...{ executionId: text, job: text, status, params: anyObject, startedAt: time, ...course },
  ...{ 'parentExecutionId?': text, 'dryRun?': flag, 'abandoned?': flag, 'unconfirmed?': flag },
};
const child = (step: string): Schema => object({ job: text, executionId: text, status, steps: list(named(step)) });
const sizes = { 'maxSkips?': integer, 'chunkSize?': integer, 'limit?': integer };

export const BODIES = {
  Nothing: object({}),
  Start: object({
    'params?': anyObject,
    'options?': object({ 'again?': flag, 'fromStart?': flag, 'dryRun?': flag, ...sizes }),
  }),
  Restart: object({ 'options?': object(sizes) }),
  Stop: object({ 'options?': object({ 'force?': flag }) }),
};

export const ANSWERS = {
  Document: anyObject,
  Error: object({ error: object({ code: text, message: text, 'executionId?': text }) }),
  Health: object({ status: state, postgres: state, temporal: state }),
  Accepted: object({ executionId: text, url: text }),
  Failure: object({ type: text, message: text }),
  Jobs: object({
    jobs: list(
      object({
        name: text,
        configured: flag,
        steps: list(text),
        'params?': list(text),
        'lastExecution?': object(execution),
      }),
    ),
  }),
  Overview: object({ jobs: list(named('JobOverview')) }),
  JobOverview: object({
    name: text,
    steps: list(text),
    'params?': anyObject,
    canStart: flag,
    schedules: list(named('Schedule')),
    recent: list(named('Execution')),
  }),
  Schedule: object({
    ...{
      job: text,
      schedule: text,
      when: text,
      state: oneOf('active', 'paused', 'unsynced', 'unknown'),
      nextRuns: list(time),
    },
    ...{ 'note?': text, 'lastRun?': time, 'watches?': text, 'overdueSince?': time },
  }),
  Execution: object({ ...execution, ...counts }),
  Executions: object({ executions: list(named('Execution')), 'next?': text }),
  ExecutionStatus: object({
    ...{ ...execution, instanceId: text, resumable: flag, steps: list(named('StepStatus')), workflowId: text },
    ...{ 'frames?': list(text), 'progress?': named('Progress'), 'uiUrl?': text },
  }),
  StepStatus: object({
    ...{ name: text, status: oneOf('pending', 'bypassed', 'running', ...ENDINGS), ...counts, ...summary, ...course },
    ...{
      commits: integer,
      rollbacks: integer,
      retries: integer,
      notes: list(text),
      'startedAt?': time,
      'child?': child('StepStatus'),
    },
  }),
  Progress: object({
    step: text,
    ...counts,
    rate: number,
    retries: integer,
    'total?': integer,
    'secondsRemaining?': integer,
    'parts?': list(named('Progress')),
  }),
  JobResult: object({
    name: text,
    executionId: text,
    status: oneOf(...ENDINGS),
    success: flag,
    steps: list(named('StepResult')),
    'error?': named('Failure'),
    'dryRun?': flag,
  }),
  StepResult: object({
    name: text,
    success: flag,
    ...counts,
    ...summary,
    'retries?': integer,
    'notes?': list(text),
    'stopped?': flag,
    'child?': child('StepResult'),
  }),
  Timeline: object({
    stints: list(
      object({
        step: text,
        partition: integer,
        worker: text,
        startedAt: time,
        endedAt: time,
        itemsRead: integer,
        retries: integer,
        isTakeover: flag,
      }),
    ),
  }),
  Reject: object({
    step: text,
    phase: oneOf('read', 'process', 'write'),
    position: text,
    'line?': integer,
    record: text,
    'header?': text,
    error: named('Failure'),
    fatal: flag,
  }),
  Rejects: object({ rejects: list(named('Reject')), 'next?': text }),
  Reasons: object({
    reasons: list(object({ id: text, step: text, text, 'column?': text, count: integer })),
    isWhole: flag,
    'fatal?': named('Reject'),
  }),
};

export const QUERY = {
  wait: { schema: flag, description: 'Answer when the job has ended, also if it has failed.' },
  limit: { schema: { ...integer, minimum: 1, maximum: 1000 }, description: 'How many to a page.' },
  before: { schema: text, description: 'The `next` of the page before.' },
  after: { schema: text, description: 'The `next` of the page before.' },
  job: { schema: text, description: "A job's name." },
  status: { schema: status, description: 'Only those with this status.' },
  from: { schema: text, description: 'Started at or after this day or time, in UTC unless it has an offset.' },
  until: { schema: text, description: 'Started before this day or time.' },
  value: { schema: text, description: 'A parameter has this value, or is the path of a file with this name.' },
  reason: { schema: text, description: 'The `id` of a reason.' },
  step: { schema: text, description: 'Only those of this step.' },
};
