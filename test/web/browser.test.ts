import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { writeRejects } from '../../src/cli/reject-file.js';
import { createHandler } from '../../src/index.js';
import { RARELY } from '../client/schedules/support.js';
import { file, folder } from '../formats/support.js';
import { latch, until, useEngine } from '../support/engine.js';
import { needs, optionalProgram } from '../support/optional.js';
import { listening, MARKUP, PRICES, pricesJob } from './support.js';

const CHROMIUM = optionalProgram('chromium');

describe('in a browser', needs(CHROMIUM), () => {
  const engine = useEngine();
  let browser;
  beforeAll(async () => void (browser = await chromium.launch({ executablePath: CHROMIUM.path })));
  afterAll(() => browser.close());

  /** A tab that must end with no script error, no dialog and nothing refused by the page's policy. */
  async function open(options = {}, contextOptions = {}) {
    const handler = createHandler(engine.client, { page: true, basePath: '/batch', ...options });
    const root = `${await listening(getRequestListener(handler, { overrideGlobalObjects: false }))}/batch/ui`;
    const page = await browser.newPage(contextOptions);
    const troubles = [];
    page
      .on('pageerror', (error) => troubles.push(error.message))
      .on('dialog', (dialog) => troubles.push(dialog.message()));
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && troubles.push(message.text()));
    onTestFinished(() => page.close().then(() => expect(troubles).toEqual([])));
    await page.goto(root);
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    const confirm = (name) =>
      page
        .getByText(`${name}…`)
        .click()
        .then(() => press(name));
    return { page, root, press, confirm, shows: (text) => page.getByText(text).first().waitFor() };
  }

  async function seriousFaults(page) {
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate('axe.run()');
    return violations
      .filter(({ impact }) => /serious|critical/.test(impact))
      .map(({ id, nodes }) => `${page.url()} ${id}: ${nodes[0].html}`);
  }

  test('a person signs in, starts a job, watches it, stops and restarts it, and downloads its rejects', async () => {
    const gates = { hinge: latch(), saw: latch() };
    const { job, written } = pricesJob(
      ({ name }, { signal }) =>
        gates[name] &&
        Promise.race([
          gates[name],
          new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason))),
        ]),
    );
    engine.add(job);
    const { page, press, confirm, shows } = await open({ token: 'made-up' });
    expect(await seriousFaults(page)).toEqual([]);
    await page.getByLabel('Access token').fill('made-up');
    await page.keyboard.press('Enter');
    await page.getByRole('link', { name: job.name }).click();
    expect(await page.evaluate('document.cookie')).toBe('');

    await page.getByLabel('file').fill(file(PRICES));
    await page.getByLabel('count').fill('many');
    await press('Start');
    await shows('Parameter "count"');
    await page.getByLabel('count').fill('2');
    await page.getByLabel('mode').selectOption('delta');
    await press('Start');
    await shows('No record has been committed yet');
    gates.hinge.open();
    await shows('4 of about');
    expect(await seriousFaults(page)).toEqual([]);

    await confirm('Stop');
    await shows('It was stopped');
    gates.saw.open();
    await confirm('Restart');
    await page.locator('h1 .completed').waitFor();
    await shows('Attempts');
    const [last] = (await engine.client.runs({ job: job.name })).executions;
    expect([written, last.params]).toEqual([
      ['hinge', 'glue', 'saw'],
      expect.objectContaining({ count: 2, mode: 'delta' }),
    ]);

    await page.getByRole('link', { name: 'See and download them' }).click();
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('to fix and import').click()]);
    const out = join(folder({}), 'rejects.csv');
    expect((await writeRejects(engine.client.rejects(last.executionId), out)).written).toBe(3);
    expect(readFileSync(await download.path(), 'utf8')).toBe(readFileSync(out, 'utf8'));
    await press('Sign out');
    await shows('Access token');
  });

  test('markup in a record, a parameter and an error shows as text, and axe finds nothing serious, light or dark', async () => {
    const { job } = pricesJob(({ name }) => (name === 'saw' ? Promise.reject(new Error(MARKUP)) : undefined));
    const { executionId } = await engine.run(job.cron(RARELY, { params: { file: 'a' } }), {
      file: file(PRICES),
      note: MARKUP,
      apiKey: 'made-up-key',
    });
    const { page, root } = await open();
    const faults = [];
    for (const path of [
      '',
      `/jobs/${job.name}`,
      '/runs',
      `/runs/${executionId}`,
      `/runs/${executionId}/rejects`,
      `/runs/${encodeURIComponent(MARKUP)}`,
    ]) {
      await page.goto(root + path);
      const text = await page.locator('main').innerText();
      expect(
        [text.includes(MARKUP), text.includes('made-up-key'), await page.locator('main img, main b').count()],
        path,
      ).toEqual([true, false, 0]);
      for (const [colorScheme, width] of [
        ['light', 1200],
        ['dark', 360],
      ]) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 800 });
        faults.push(...(await seriousFaults(page)));
        expect(await page.evaluate('document.documentElement.scrollWidth'), path).toBeLessThanOrEqual(width);
      }
    }
    expect(faults).toEqual([]);
    await page.goto(`${root}/runs/${executionId}/rejects`);
    expect(await page.locator('mark').allInnerTexts()).toEqual(['n/a']);
  });

  test('without scripts, a person makes a dry run, filters runs, abandons one, and pauses, resumes and triggers a schedule', async () => {
    const { job, written } = pricesJob();
    const path = file(PRICES, 'monday.csv');
    engine.add(job.cron(RARELY, { params: { file: path } }));
    await engine.client.schedules.sync();
    const { page, root, press, confirm, shows } = await open({}, { javaScriptEnabled: false });
    await page.goto(`${root}/jobs/${job.name}`);
    await page.getByLabel('file').fill(path);
    await press('Dry run');
    await page.locator('h1').getByText('dry run').waitFor();

    await engine.client.run(job.name, { file: 'missing.csv' });
    await page.getByRole('link', { name: 'Runs' }).click();
    await page.getByLabel('Parameter or file name').fill('missing.csv');
    await press('Filter');
    await page.locator('tbody a').click();
    await confirm('Abandon');
    await shows('It was abandoned');

    await page.goto(`${root}/jobs/${job.name}`);
    await press('Pause');
    await shows('The schedule is paused');
    await press('Resume');
    await confirm('Trigger');
    await until(() => written.length === 3);
  });

  test('a link from another site leads to the page, and a form there changes nothing', async () => {
    const { job } = pricesJob();
    engine.add(job);
    const { page, root, shows } = await open();
    const other = await listening((_, response) =>
      response
        .setHeader('content-type', 'text/html')
        .end(
          `<a href="${root}">look</a><form method="post" action="${root}/jobs/${job.name}"><button name="param.file" value="a">go</button></form>`,
        ),
    );
    await page.goto(other);
    await page.getByText('look').click();
    await shows(job.name);
    await page.goto(other);
    await page.getByText('go').click();
    await shows('another origin');
    expect((await engine.client.runs({ job: job.name })).executions).toEqual([]);
  });
});
