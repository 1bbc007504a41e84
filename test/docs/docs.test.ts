import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { compile, inProject, userProject } from '../support/compile.js';

const PAGES = ['README.md', ...readdirSync(inProject('docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const textOf = (page: string) => readFileSync(inProject(page), 'utf8');
const found = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), (match) => match[1]!);

it("has examples that compile and run, each page's as one program", () => {
  const programs = PAGES.map((page) => [
    basename(page, '.md'),
    found(textOf(page), /^```ts\n(.*?)^```/gms).join('\n'),
  ]).filter(([, code]) => code);
  expect(programs.map(([name]) => name)).toEqual(expect.arrayContaining(['README', 'operators', 'from-flink']));
  const folder = userProject(Object.fromEntries(programs.map(([name, code]) => [`${name}.ts`, code!])));
  expect(compile(folder)).toBe('');
  for (const [name] of programs) {
    expect(spawnSync(process.execPath, [`${name}.js`], { cwd: folder, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: '',
    });
  }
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

it('explains every error code', () => {
  const codes = found(textOf('src/base/errors.ts'), /\| '([A-Z_]+)'/g);
  expect(found(textOf('docs/errors.md'), /`([A-Z]+(?:_[A-Z]+)*)`/g).sort()).toEqual(codes.sort());
});
