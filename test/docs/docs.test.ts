/**
 * Checks README.md and the pages under docs/. `-t windows.md` checks one page. Their code blocks follow these rules:
 *
 * - A `ts` block that begins with `import` starts a program, and later `ts` blocks without one continue it. Every
 *   program is compiled strictly and run embedded, in a folder of its own, and must exit with 0.
 * - A `sh run` block is run in the same way, and may call `npx keyshed`. Other `sh` blocks are not run.
 * - A `text output` block holds exactly what the program or commands before it print on standard output. Several are
 *   joined.
 * - A block with `file=NAME` after its language is written to that file first. A later block of the same name replaces
 *   it for the examples from there on. A `ts` file is compiled, and runs only if an example loads it.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { assert, beforeAll, describe, expect, it } from 'vitest';
import { inProject } from '../support/compile.js';
import { ExampleRunner } from './example-runner.js';

const PAGES = ['README.md', ...readdirSync(inProject('docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const textOf = (page: string) => readFileSync(inProject(page), 'utf8');
const found = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), (match) => match[1]!);

describe('the examples', () => {
  let runner: ExampleRunner;
  beforeAll(() => {
    runner = new ExampleRunner(Object.fromEntries(PAGES.map((page) => [page, textOf(page)])));
    return () => runner.remove();
  });

  it.concurrent.for(PAGES)('in %s compile, run and print what the page shows', { timeout: 300_000 }, async (page) => {
    const problems = await runner.problemsOf(page);
    assert(problems.length === 0, problems.join('\n'));
  });
});

it.each(PAGES)('links from %s only to pages and headings that exist', (page) => {
  const broken = found(textOf(page), /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(inProject(target))) return true;
    const anchors = () =>
      found(textOf(target), /^#+ (.*)$/gm).map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    return anchor !== undefined && !anchors().includes(anchor);
  });
  expect(broken).toEqual([]);
});

it("lists every page in the README's table", () => {
  const table = found(textOf('README.md'), /^\|(.*)\|$/gm).join('\n');
  expect(['README.md', ...found(table, /\]\((docs\/[^)]+)\)/g)].sort()).toEqual(PAGES.toSorted());
});

it('explains every error code', () => {
  const codes = found(textOf('src/base/errors.ts'), /\| '([A-Z_]+)'/g);
  expect(found(textOf('docs/errors.md'), /`([A-Z]+(?:_[A-Z]+)*)`/g).sort()).toEqual(codes.sort());
});
