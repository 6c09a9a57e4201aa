import type { Case } from './cases.js';
import type { Sample } from './stopwatch.js';

export type Results = Map<Case, Sample[]>;

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

const secondsOf = (samples: Sample[]): number[] => samples.map(({ seconds }) => seconds);

/** Of the whole machine, and in brackets that of the contender's process. */
function processorTime(samples: Sample[]): string {
  const [busy, own] = (['busy', 'own'] as const).map((key) => samples.flatMap((sample) => sample[key] ?? []));
  if (!busy?.length) return '';
  return `${median(busy).toFixed(1)} s${own?.length ? ` (${median(own).toFixed(1)})` : ''}`;
}

export function markdownTable(results: Results): string {
  const medians = new Map([...results].map(([{ name }, samples]) => [name, median(secondsOf(samples))]));
  const rows = [...results].map(([{ name, beside }, samples]) => {
    const seconds = secondsOf(samples);
    const base = beside === undefined ? undefined : medians.get(beside);
    const peaks = samples.flatMap(({ peakMB }) => peakMB ?? []);
    return [
      name,
      `${median(seconds).toFixed(2)} s`,
      `${Math.min(...seconds).toFixed(2)}–${Math.max(...seconds).toFixed(2)}`,
      base === undefined ? '' : `${(median(seconds) / base).toFixed(2)} × ${beside}`,
      processorTime(samples),
      peaks.length > 0 ? `${Math.round(Math.max(...peaks))} MB` : '',
    ];
  });
  return [['case', 'median', 'spread', 'ratio', 'processor time', 'peak memory'], Array<string>(6).fill('---'), ...rows]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}

/** A bar for each median. */
export function chart(results: Results, title: string): string {
  const bars = [...results].map(([{ name }, samples]) => ({
    name: name.replaceAll('`', ''),
    seconds: median(secondsOf(samples)),
  }));
  const scale = 380 / Math.max(...bars.map(({ seconds }) => seconds));
  const rows = bars
    .toSorted((a, b) => a.seconds - b.seconds)
    .map(({ name, seconds }, index) => {
      const [y, width] = [44 + index * 30, Math.round(seconds * scale)];
      return (
        `<text x="250" y="${y + 15}" text-anchor="end">${name}</text>` +
        `<rect x="260" y="${y}" width="${width}" height="20" fill="${name.startsWith('towpath') ? '#0b7285' : '#adb5bd'}"/>` +
        `<text x="${266 + width}" y="${y + 15}">${seconds.toFixed(1)} s</text>`
      );
    });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="710" height="${54 + bars.length * 30}" font-family="sans-serif" font-size="14">`,
    `<rect width="100%" height="100%" fill="#fff"/><text x="16" y="26" font-weight="bold">${title}</text>`,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
