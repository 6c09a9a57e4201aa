import { DataSourceError } from '../../jobs/errors.js';
import { sumCounts } from '../../jobs/result.js';
import type { FinishedStep, WriteContext } from '../../jobs/writer.js';
import { joinAt } from '../../places/resolve-path.js';
import type { FileState, OutputFormat } from './encoder-contract.js';
import { frameText } from './framing.js';

export const partKey = ({ stepKey }: WriteContext, partition: number): string => `${stepKey}/${partition}`;

function* keysFrom(context: WriteContext, partition: number): Generator<string> {
  for (;;) yield partKey(context, partition++);
}

/** Each lane has taken the columns from its own first item, unless they were given. */
function commonColumns(path: string, states: readonly FileState[]): string[] | undefined {
  const [first, other] = new Set(states.flatMap(({ columns }) => (columns ? JSON.stringify(columns) : [])));
  if (other === undefined) return states.find(({ columns }) => columns)?.columns;
  throw new DataSourceError(
    `Cannot finish ${path}: one lane began with an item that has the fields ${first}, and another with ${other}. ` +
      'List them in the option columns, and begin anew with --from-start.',
  );
}

/** Publishes the title, the header, the records of each partition in turn, and the trailer. */
export async function joinParts(
  path: string,
  format: OutputFormat,
  context: WriteContext,
  step: FinishedStep,
): Promise<void> {
  const states = step.states as FileState[];
  const { preamble } = format.encoder(commonColumns(path, states), false);
  const file = {
    ...sumCounts([step]),
    totals: step.totals ?? {},
    rows: states.reduce((sum, { rows = 0 }) => sum + rows, 0),
  };
  const title = await frameText(format.frame, 'title', file, context.step);
  const pieces = [
    Buffer.from(preamble.replace(/^\ufeff?/, (mark) => mark + title)),
    ...states.map(({ spool }, at) => ({ stepKey: partKey(context, at + 1), state: spool! })),
    Buffer.from(await frameText(format.frame, 'trailer', file, context.step)),
  ];
  await joinAt(path, pieces, keysFrom(context, states.length + 1), context.step.signal, format.packing);
}
