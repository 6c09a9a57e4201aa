// SVG that is stretched to its box, with its words in HTML beside it. The page's policy allows no style attribute.
import { html } from 'hono/html';
import type { Stint } from '../../../client/look-up.js';
import type { CountedExecution } from '../../../client/overview.js';
import { formatCount } from '../../../jobs/progress.js';
import type { Content, Html } from '../visit.js';
import { counted, duration, secondsOf, spanText } from './pieces.js';

const [COLUMNS, MAX_LANES, COLOURS, RECENT] = [60, 12, 6, 15];

const round = (value: number): number => Math.round(value * 100) / 100;

function bar(kind: string, [x, y, width, height]: number[], title: string): Html {
  return html`<rect
    class="${kind}"
    x="${round(x!)}"
    y="${round(y!)}"
    width="${round(width!)}"
    height="${round(height!)}"
    ><title>${title}</title></rect
  >`;
}

const picture = (kind: string, label: string, height: number, shapes: Content): Html =>
  html`<svg class="${kind}" role="img" aria-label="${label}" viewBox="0 0 100 ${height}" preserveAspectRatio="none">
    ${shapes}
  </svg>`;

/** A bar for each run, the newest on the right. */
export function recentChart(runs: CountedExecution[], by: 'time' | 'records'): Html {
  const sizeOf = (run: CountedExecution): number => (by === 'time' ? secondsOf(run) : run.itemsRead);
  const most = Math.max(...runs.map(sizeOf)) || 1;
  const bars = runs.map((run, at) => {
    const height = Math.max(8, (100 * sizeOf(run)) / most);
    const title = `Run ${run.executionId}: ${run.status}, ${duration(run)}, ${counted(run.itemsRead, 'record')}`;
    return bar(run.status, [((runs.length - 1 - at) * 100) / RECENT, 100 - height, 72 / RECENT, height], title);
  });
  const label = `${by === 'time' ? 'Durations' : 'Records read'} of the last ${counted(runs.length, 'run')}`;
  return picture('spark', label, 100, bars);
}

/** Records a second over time, and below that a lane for each partition, with a colour for each worker. */
export function throughputChart(stints: Stint[], startedAt: string, endedAt: string | undefined): Html {
  const start = Math.min(Date.parse(startedAt), ...stints.map((stint) => Date.parse(stint.startedAt)));
  const end = Math.max(start + 1, endedAt ? Date.parse(endedAt) : Date.now(), Date.parse(stints.at(-1)!.endedAt));
  const placed = stints.map((stint) => {
    const [from, to] = [stint.startedAt, stint.endedAt].map(
      (time) => (100 * (Date.parse(time) - start)) / (end - start),
    ) as [number, number];
    return { ...stint, from: Math.min(from, to - 0.01), to };
  });

  const [width, seconds] = [100 / COLUMNS, (end - start) / 1000];
  const rates = Array.from({ length: COLUMNS }, (_, at) => {
    const within = ({ from, to, itemsRead }: (typeof placed)[number]): number =>
      (itemsRead * Math.max(0, Math.min(to, (at + 1) * width) - Math.max(from, at * width))) / (to - from);
    return placed.reduce((sum, stint) => sum + within(stint), 0) / (seconds / COLUMNS);
  });
  const peak = Math.max(...rates) || 1;
  const perSecond = (rate: number): string => `${rate < 10 ? rate.toFixed(1) : formatCount(rate)} records a second`;
  const bars = rates.map((rate, at) =>
    bar('rate', [at * width, 100 - (96 * rate) / peak, width * 0.85, (96 * rate) / peak], perSecond(rate)),
  );
  const [takeovers, retried] = [
    placed.filter(({ isTakeover }) => isTakeover),
    placed.filter(({ retries }) => retries > 0),
  ];
  const retries = retried.reduce((sum, stint) => sum + stint.retries, 0);
  const mark = (kind: string, x: number, title: string): Html =>
    html`<line class="${kind}" x1="${round(x)}" x2="${round(x)}" y1="0" y2="100"><title>${title}</title></line>`;
  const marks = [
    ...takeovers.map(({ from, worker }) => mark('takeover', from, `Taken over by ${worker}`)),
    ...retried.map(({ from, step, retries }) =>
      mark('retry', from, `${step}: tried again ${counted(retries, 'time')}`),
    ),
  ];

  const workers = [...new Set(stints.map(({ worker }) => worker))];
  const colourOf = (worker: string): string => `worker-${workers.indexOf(worker) % COLOURS}`;
  // Partitions that follow one another share a lane, or there could be thousands.
  const lanes: { name: string; until: number }[] = [];
  const nameOf = ({ step, partition }: Stint): string => `${step}, part ${partition}`;
  const ends = new Map(placed.map((stint) => [nameOf(stint), stint.to]));
  const blocks = placed
    .toSorted((a, b) => a.from - b.from)
    .map((stint) => {
      const name = nameOf(stint);
      const found = [
        lanes.findIndex((lane) => lane.name === name),
        lanes.findIndex(({ until }) => until <= stint.from),
        lanes.length,
      ];
      const lane = found.find((at) => at >= 0)!;
      lanes[lane] = { name, until: ends.get(name)! };
      return bar(
        colourOf(stint.worker),
        [stint.from, (lane % MAX_LANES) * 10 + 1, Math.max(0.2, stint.to - stint.from), 8],
        `${name}: ${counted(stint.itemsRead, 'record')} on ${stint.worker}`,
      );
    });
  const laneCount = Math.min(lanes.length, MAX_LANES);
  const events = `${counted(takeovers.length, 'takeover')}, ${retries} ${retries === 1 ? 'retry' : 'retries'}`;

  return html`<figure>
    <figcaption class="quiet">At most ${perSecond(peak)}; ${events}</figcaption>
    ${picture('throughput', `Throughput over ${spanText(seconds)}`, 100, [bars, marks])}
    <svg
      class="lanes"
      role="img"
      aria-label="Which worker had each part, over time"
      height="${laneCount * 10}"
      viewBox="0 0 100 ${laneCount * 10}"
      preserveAspectRatio="none"
    >
      ${blocks}
    </svg>
    <div class="axis quiet"><span>0s</span><span>${spanText(seconds / 2)}</span><span>${spanText(seconds)}</span></div>
    <ul class="legend">
      ${workers.slice(0, 2 * COLOURS).map((worker) => html`<li><i class="${colourOf(worker)}"></i>${worker}</li>`)}
      ${takeovers.length > 0 && html`<li><i class="takeover"></i>takeover</li>`}
      ${retries > 0 && html`<li><i class="retry"></i>retry</li>`}
    </ul>
  </figure>`;
}
