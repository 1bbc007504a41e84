import { hostname } from 'node:os';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { SOON } from '../../runtime/support/jobs.js';
import { keyshed } from '../../service/keyshed-process.js';
import { ON_KAFKA } from '../../service/on-kafka.js';
import { freePort } from '../../services/system/ports.js';
import { figureIn, isWiderThanWindow, lookUp, startBrowser, visit } from './browser.js';

const POLL = { ...SOON, interval: 300 };

let browser: Browser;
beforeAll(async () => void (browser = await startBrowser()));
afterAll(() => browser?.close());

async function liveDemo(env: Record<string, string> = {}) {
  const port = await freePort();
  const [demo, url] = [
    keyshed(['demo', '--live'], { ...env, KEYSHED_HTTP_PORT: `${port}` }),
    `http://127.0.0.1:${port}/`,
  ];
  await demo.says(url, 'stdout');
  const { page, faults } = await visit(browser, url);
  onTestFinished(() => page.close());
  return { demo, page, faults };
}

/** How many different heights the first line of a chart has, going by its colour on the canvas. */
function heightsOfLine(page: Page, chart: string): Promise<number> {
  const canvas = page.getByRole('img', { name: `${chart} over time` }).locator('canvas');
  return canvas.evaluate((canvas: any) => {
    // From a copy, as Chromium warns of a canvas that is read again and again.
    const copy = canvas.cloneNode().getContext('2d', { willReadFrequently: true });
    copy.drawImage(canvas, 0, 0);
    const { data, width } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const rows = new Set<number>();
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] > 200 && data[at + 2] - data[at] > 100) rows.add(Math.floor(at / 4 / width));
    }
    return rows.size;
  });
}

it('shows the live demo from its real figures, and says when they are old', async () => {
  const { demo, page, faults } = await liveDemo();
  const texts = (selector: string): Promise<string[]> => page.locator(selector).allInnerTexts();
  await expect.poll(() => texts('nav a'), POLL).toEqual(['hottest-by-site', 'readings-by-sensor', 'site-feed']);

  // The feed makes at most 4 × 33 readings four times a second. The sink gets something only when windows fire.
  await expect.poll(() => figureIn(page, '.operator.source .rate'), POLL).toSatisfy((rate) => rate > 50 && rate < 800);
  await expect.poll(() => figureIn(page, '.exchange .rate'), POLL).toBeGreaterThan(0);
  await expect.poll(() => figureIn(page, '.operator.sink .rate'), POLL).toBeGreaterThan(0);
  expect(await texts('.stage .head')).toEqual([expect.stringContaining('4 tasks'), expect.stringContaining('2 tasks')]);
  expect(await texts('.operator .name')).toEqual(expect.arrayContaining(['sensor-peak', 'site-peak']));
  const [from, exchange, to] = await Promise.all(
    ['.stage >> nth=0', '.exchange', '.stage >> nth=1'].map(async (part) => (await page.locator(part).boundingBox())!),
  );
  expect(from!.x + from!.width).toBeLessThan(exchange!.x);
  expect(exchange!.x + exchange!.width).toBeLessThan(to!.x);

  await expect.poll(() => texts('#diagnoses h2'), POLL).toEqual(['Event time is moving']);
  await expect.poll(() => heightsOfLine(page, 'Throughput'), POLL).toBeGreaterThan(5);
  for (const chart of ['Lag', 'Checkpoint time', 'Checkpoint size']) {
    await expect.poll(() => heightsOfLine(page, chart), POLL).toBeGreaterThan(0);
  }
  expect(await figureIn(page, '.legend b')).toBeGreaterThan(0);
  // The second stage's keys are the four sites.
  await expect.poll(() => page.locator('#skew figure >> nth=1').locator('rect').count(), POLL).toBe(4);
  expect(await texts('#tasks td:nth-of-type(2)')).toEqual(Array(6).fill(`${hostname()}:${demo.child.pid}`));
  await expect.poll(() => lookUp(page, 'office-1'), POLL).toMatch(/of window .*\s+\{"sensor":"office-1","time":\d+/);

  await page.setViewportSize({ width: 360, height: 740 });
  await expect.poll(async () => (await page.locator('.drawing').boundingBox())!.width, POLL).toBeLessThan(320);
  expect(await isWiderThanWindow(page)).toBe(false);

  // Focus must outlast the updates.
  await page.getByRole('link', { name: 'hottest-by-site' }).focus();
  await page.keyboard.press('Tab');
  const [before] = await texts('#title p');
  await expect.poll(() => texts('#title p'), POLL).not.toEqual([before]);
  await page.keyboard.press('Enter');
  await expect.poll(() => texts('h1'), POLL).toEqual(['readings-by-sensor']);
  expect(await texts('#state')).toEqual(['No operator of this job has keyed state.']);
  expect(faults).toEqual([]);

  const notice = (): Promise<string | null> => page.getByRole('status').textContent();
  demo.child.kill('SIGSTOP');
  await expect.poll(notice, POLL).toMatch(/^The worker is slow to answer\. The figures below are old/);
  demo.child.kill('SIGCONT');
  await expect.poll(notice, POLL).toBe('');
  expect((await demo.kill('SIGINT')).code).toBe(0);
  await expect.poll(notice, POLL).toMatch(/^The connection to the worker is lost\. .* from \d\d:\d\d:\d\d UTC/);
  expect(await page.locator('#tasks tbody tr').count()).toBe(2);
});

it('runs the live demo on Kafka too', async () => {
  const { demo, page, faults } = await liveDemo(ON_KAFKA);
  await expect.poll(() => figureIn(page, '.operator.sink .rate'), POLL).toBeGreaterThan(0);
  expect(await page.locator('#title').innerText()).toContain('On Kafka');
  expect(faults).toEqual([]);
  expect((await demo.kill('SIGTERM')).code).toBe(0);
});

it('refuses options about flights with --live', async () => {
  expect(await keyshed(['demo', '--live', '--input', 'flights.csv']).fails(2)).toMatch(/--live.*--input/);
});
