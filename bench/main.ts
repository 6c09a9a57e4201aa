// npm run bench -- [--rounds N] [--only group,group] [--cases pattern] [--chart file.svg]
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { type Group, GROUPS } from './cases.js';
import { chart, markdownTable, type Results } from './report.js';
import { Rig } from './rig.js';

const text = { type: 'string' } as const;
const { values: flags } = parseArgs({ options: { rounds: text, only: text, cases: text, chart: text } });
const rounds = Number(flags.rounds ?? 5);
const names = flags.only?.split(',') ?? Object.keys(GROUPS).filter((name) => !GROUPS[name]?.isExtra);
if (!(rounds >= 1) || names.some((name) => !GROUPS[name] && name !== 'page')) {
  throw new Error(`--rounds takes a number, and --only any of: ${Object.keys(GROUPS).join(', ')}, page.`);
}

/** Contenders take turns, so that a noisy spell falls on all of them. */
async function measure(rig: Rig, group: Group): Promise<Results> {
  const cases = (await group.cases(rig)).filter(({ name }) => new RegExp(flags.cases ?? '').test(name));
  const results: Results = new Map(cases.map((one) => [one, []]));
  let expected: string | undefined;
  for (let round = 1; round <= rounds; round++) {
    for (const [one, samples] of results) {
      await rig.site.empty(group.table);
      const sample = await one.run(rig);
      const checksum = await rig.site.checksum(group.table, one.isVerbatim);
      if (!checksum || checksum !== (expected ??= checksum))
        throw new Error(`${one.name} loaded ${checksum}, not ${expected}.`);
      samples.push(sample);
      console.error(`round ${round}: ${one.name}: ${sample.seconds.toFixed(2)} s`);
    }
  }
  return results;
}

const rig = await Rig.start();
try {
  for (const name of names) {
    if (name === 'page') {
      console.log(`\npage:\n\n${(await rig.script('page.js')).stdout}`);
      continue;
    }
    const group = GROUPS[name]!;
    const other = group.site && rig.on(await group.site());
    const results = await measure(other ?? rig, group).finally(() => other?.close());
    console.log(`\n${name}, ${rounds} rounds:\n\n${markdownTable(results)}\n`);
    if (name !== 'million' || flags.chart === undefined) continue;
    const headline = new Map([...results].slice(0, 6));
    writeFileSync(
      resolve(flags.chart),
      chart(headline, 'A million rows from CSV into Postgres: median time, shorter is better'),
    );
  }
} finally {
  await rig.close();
}
