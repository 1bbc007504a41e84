// Renews docs/page-light.png and docs/page-dark.png from the live demo, at its first stall:
//   npm run build && npx jiti test/product/page/screenshots.ts
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { unpackProgram } from '../../services/system/debian.js';
import { lookUp, startBrowser, visit } from './browser.js';

const inCheckout = (path: string): string => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

// It reduces the pictures to a palette, which takes a third of the space.
const pngquant = await unpackProgram('pngquant', ['pngquant'], ['--version']);
const browser = await startBrowser();
const demo = spawn(process.execPath, [inCheckout('dist/src/service/main.js'), 'demo', '--live', '--http-port', '0'], {
  env: {},
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  const [said] = await once(demo.stdout, 'data', { signal: AbortSignal.timeout(60_000) });
  const { page } = await visit(browser, /http:\S+/.exec(String(said))![0]);
  await page.locator('#diagnoses').getByText('stalled').first().waitFor({ timeout: 300_000 });
  await lookUp(page, 'lab-1');
  await page.locator('h1').click();
  // The tasks and errors below would make the picture too tall for a README.
  const { y, height } = (await page.locator('.pair').boundingBox())!;
  const clip = { x: 0, y: 0, width: page.viewportSize()!.width, height: Math.round(y + height + 13) };
  for (const colorScheme of ['light', 'dark'] as const) {
    await page.emulateMedia({ colorScheme });
    const input = await page.screenshot({ fullPage: true, clip });
    const small = execFileSync(pngquant.command, ['--nofs', '--speed', '1', '-'], { input, env: pngquant.env });
    await writeFile(inCheckout(`docs/page-${colorScheme}.png`), small);
  }
} finally {
  demo.kill();
  await browser.close();
}
