import { hostname } from 'node:os';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { SOON } from '../../runtime/support/jobs.js';
import { keyshed, scratchFile } from '../../service/keyshed-process.js';
import { ON_KAFKA } from '../../service/on-kafka.js';
import { freePort } from '../../services/system/ports.js';
import { unique } from '../../support/unique.js';
import { isWiderThanWindow, lookUp, startBrowser, visit } from './browser.js';

const POLL = { ...SOON, interval: 300 };
const markup = (word: string): string => `<img src=x onerror="alert('${word}')"></p><u>&amp;#${word}`;

// Kafka's partitioner sends these three keys to partitions 0, 1 and 2 of four.
const STALLING = scratchFile(
  'stalling.js',
  `import { setTimeout as sleep } from 'node:timers/promises';
  import { defineJob, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';
  export const feed = defineJob('feed', (env, { topic }) => {
    env.addSource({ async *run({ signal }) {
      for (;;) {
        for (const value of ['depot', 'office', 'east']) yield { value };
        await sleep(200, undefined, { signal });
      }
    } }).sinkTo(kafkaSink({ topic, partitions: 4, format: json(), key: (site) => site }));
  });
  export const count = defineJob('count', (env, { topic }) => {
    env.setParallelism(2).fromSource(kafkaSource({ topic, format: json() }), WatermarkStrategy.forMonotonousTimestamps())
      .keyBy((site) => site).timeWindow('1s').fold(0, (count) => count + 1).print();
  });`,
);

const MARKED_UP = scratchFile(
  'marked-up.js',
  `import { setTimeout as sleep } from 'node:timers/promises';
  import { defineJob } from 'keyshed';
  const markup = ${markup};
  export const job = defineJob(markup('job'), (env) => {
    const amounts = env.addSource({ async *run({ signal }) {
      for (const amount of [3, 0, 4, 5]) yield { value: { key: markup('key'), amount } };
      for (;;) await sleep(60_000, undefined, { signal });
    } }).name(markup('source'));
    const loop = amounts.filter(() => false).uid('constructor').iterate();
    loop.closeWith(loop.filter(() => false));
    amounts
      .map((record) => { if (record.amount === 0) throw new Error(markup('error')); return record; })
      .onBadRecord('skip').startNewChain()
      .keyBy('key').sum('amount').uid(markup('sum')).print();
  });`,
);

let browser: Browser;
beforeAll(async () => void (browser = await startBrowser()));
afterAll(() => browser?.close());

async function worker(args: string[], env: Record<string, string> = {}) {
  const port = await freePort();
  const process = keyshed(['run', ...args, '--http-port', `${port}`], env);
  onTestFinished(async () => void (await process.kill('SIGKILL')));
  await process.says('Serving health');
  return { process, url: `http://127.0.0.1:${port}/`, name: `${hostname()}:${process.child.pid}` };
}

async function open(...[url, options]: [string, Parameters<typeof visit>[2]?]) {
  const opened = await visit(browser, url, options);
  onTestFinished(() => opened.page.close());
  return { ...opened, text: (selector: string) => opened.page.locator(selector).innerText() };
}

it('names the partition that stalls a job of two workers, and then the worker that has died', async () => {
  const [topic, name] = [unique('sites'), unique('count')];
  const job = (job: string, as: string) => [STALLING, '--job', job, '--as', as, '--param', `topic=${topic}`];
  // So that the dead worker's tasks are not taken over.
  const env = { ...ON_KAFKA, KEYSHED_SESSION_TIMEOUT: '2m' };
  const feed = await worker(job('feed', topic), ON_KAFKA);
  await expect.poll(async () => (await fetch(`${feed.url}readyz`)).status, POLL).toBe(200);
  const [first, second] = await Promise.all([worker(job('count', name), env), worker(job('count', name), env)]);
  const { page, faults, text } = await open(first.url);

  await expect
    .poll(() => text('#diagnoses'), POLL)
    .toMatch(new RegExp(`^Event time is held back by partition 3 of topic ${topic}\\s*stalled`));
  expect(await text('#diagnoses')).toContain("What to do: Add withIdleness('1m')");
  const owners = async () => new Set(await page.locator('#tasks td:nth-of-type(2)').allInnerTexts());
  await expect.poll(owners, POLL).toEqual(new Set([first.name, second.name]));
  expect(await text('#notice')).toBe('');

  await second.process.kill('SIGKILL');
  await expect
    .poll(() => text('#notice'), POLL)
    .toContain(`2 tasks are old. Nothing has been heard from ${second.name}`);
  expect(faults).toEqual([]);
});

it("shows a key's state, and markup in names, keys and errors as text", async () => {
  const { page, faults, text } = await open((await worker([MARKED_UP])).url, { colorScheme: 'dark' });
  await expect.poll(() => text('#errors'), POLL).toContain(markup('error'));
  await page.getByRole('link', { name: markup('job') }).click();
  await page.reload();
  expect([await text('h1'), await page.title()]).toEqual([markup('job'), `${markup('job')} · Keyshed`]);
  for (const word of ['source', 'sum']) expect(await text('#graph')).toContain(markup(word));
  expect(await page.locator('.chain').count()).toBeGreaterThan(await page.locator('.stage').count());
  expect(await page.locator('#graph .queue').count()).toBeGreaterThan(0);

  await page.locator('select').selectOption({ label: markup('sum') });
  await expect
    .poll(() => lookUp(page, markup('key')), POLL)
    .toContain(JSON.stringify({ key: markup('key'), amount: 12 }));
  expect(await lookUp(page, 'another')).toContain('It holds nothing for this key.');
  expect(await page.locator('u, img[src=x]').count()).toBe(0);
  await page.setViewportSize({ width: 360, height: 740 });
  await expect.poll(() => isWiderThanWindow(page), POLL).toBe(false);
  expect(faults).toEqual([]);
});

it('says what a job that is starting waits for, and that a job is unknown', async () => {
  const file = scratchFile(
    'waiting.js',
    `import { defineJob, json, keyedTopicSource } from 'keyshed';
    export const job = defineJob('waiting', (env) =>
      env.fromSource(keyedTopicSource({ topic: 'unwritten', format: json() })).print());`,
  );
  const { url } = await worker([file]);
  const { page, faults, text } = await open(url);
  await expect.poll(() => text('#errors'), POLL).toContain('keyed topic unwritten');
  expect(await text('#diagnoses h2')).toBe('The job is starting');
  expect([await page.locator('#totals').isVisible(), faults]).toEqual([false, []]);

  await page.goto(`${url}#job=other`);
  await expect.poll(() => text('#notice'), POLL).toContain("There is no job 'other' here.");
  expect(await page.locator('main').isVisible()).toBe(false);
});

it('works with the token as the password, and shows nothing without it', async () => {
  const token = unique('token');
  const { url } = await worker([MARKED_UP], { KEYSHED_HTTP_TOKEN: token });
  for (const path of ['', 'page/main.js', 'page/lib/uplot.js']) expect((await fetch(url + path)).status).toBe(401);
  for (const { page, text, faults } of [
    await open(url, { httpCredentials: { username: 'any', password: token } }),
    await open(url.replace('//', `//any:${token}@`)),
  ]) {
    expect(await text('h1')).toBe(markup('job'));
    expect(await page.content()).not.toContain(token);
    expect(faults).toEqual([]);
  }
});
