// Real Chromium, on the pages of real processes.
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { programPath } from '../../services/index.js';

export async function startBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: await programPath('chromium'),
    // Grey edges on text keep the screenshots small.
    args: ['--disable-lcd-text', '--disable-background-networking', '--disable-component-update', '--no-proxy-server'],
  });
}

export interface Visit {
  readonly page: Page;
  /** Errors and warnings in the console, uncaught errors, dialogs, and requests to any other origin. */
  readonly faults: string[];
}

export async function visit(browser: Browser, url: string, options: BrowserContextOptions = {}): Promise<Visit> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, locale: 'en-US', ...options });
  const faults: string[] = [];
  page.setDefaultTimeout(90_000);
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(String(error.stack)));
  page.on('dialog', (dialog) => (faults.push(`A dialog: ${dialog.message()}`), dialog.dismiss()));
  page.on('request', (request) => new URL(request.url()).origin === new URL(url).origin || faults.push(request.url()));
  await page.goto(url);
  return { page, faults };
}

export async function lookUp(page: Page, key: string): Promise<string> {
  await page.getByLabel('Key', { exact: true }).fill(key);
  await page.keyboard.press('Enter');
  await page.locator('#state :is(article, .refusal)').first().waitFor();
  return page.locator('#state').innerText();
}

/** The number that a text such as `412/s` starts with. */
export async function figureIn(page: Page, selector: string): Promise<number> {
  return parseFloat(await page.locator(selector).first().innerText());
}

export function isWiderThanWindow(page: Page): Promise<boolean> {
  return page.locator('html').evaluate((root) => root.scrollWidth > root.clientWidth);
}
