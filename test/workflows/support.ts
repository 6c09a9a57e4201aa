import { arrayReader, customWriter } from '../../src/index.js';
import { range } from '../support/engine.js';

export const never = () => new Promise(() => {});

export const aborted = ({ signal }) =>
  new Promise((resolve) => (signal.aborted ? resolve(undefined) : signal.addEventListener('abort', resolve)));

/** A chunk step that puts 1 to `count` in `sink`, two at a time. */
export const copying =
  (sink, count = 6, process = (n) => n) =>
  (step) =>
    step
      .readFrom(arrayReader(range(count)))
      .processWith(process)
      .writeTo(customWriter((items) => void sink.push(...items)))
      .chunkSize(2);

export const states = ({ steps }) => Object.fromEntries(steps.map(({ name, status }) => [name, status]));
