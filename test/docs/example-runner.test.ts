import { beforeAll, expect, it } from 'vitest';
import { ExampleRunner } from './example-runner.js';

const block = (info: string, ...lines: string[]) => ['```' + info, ...lines, '```', ''].join('\n');
const IMPORT = "import { readFileSync } from 'node:fs';";
const PRINT_FILE = block('ts', IMPORT, "process.stdout.write(readFileSync('data/in.txt'));");

const PAGES = {
  'right.md': [
    block('text file=data/in.txt', 'one'),
    PRINT_FILE,
    block('text output', 'one'),
    block('ts', "console.log('two');"),
    block('text output', 'two'),
    block('text file=data/in.txt', 'three'),
    PRINT_FILE,
    block('text output', 'three'),
    block('sh', 'exit 1'),
  ],
  'wrong-output.md': [block('ts', IMPORT, 'console.log(1 + 1);'), block('text output', '3')],
  'wrong-command-output.md': [block('sh run', 'echo 2'), block('text output', '3')],
  'wrong-type.md': [block('ts', IMPORT), 'Some text.\n', block('ts', 'const n: number = 1;', 'const s: string = n;')],
  'wrong-file.md': [block('ts file=job.ts', 'export const twice = (n) => 2 * n;')],
  'throws.md': [PRINT_FILE],
  'stray-output.md': [block('text output', '3')],
  'stray-code.md': [block('ts', 'console.log(3);')],
};

let runner: ExampleRunner;
beforeAll(() => {
  runner = new ExampleRunner(Object.fromEntries(Object.entries(PAGES).map(([page, parts]) => [page, parts.join('')])));
  return () => runner.remove();
});

it('accepts programs that span blocks, read the files of the page and print what it shows', async () => {
  expect(await runner.problemsOf('right.md')).toEqual([]);
});

it.each([
  ['wrong-output.md', 'wrong-output.md:6: the page shows\n3\nbut the example prints\n2\n'],
  ['wrong-command-output.md', 'wrong-command-output.md:5: the page shows\n3\nbut the example prints\n2\n'],
  ['wrong-type.md', "wrong-type.md:7: Type 'number' is not assignable to type 'string'."],
  ['wrong-file.md', "wrong-file.md:2: Parameter 'n' implicitly has an 'any' type."],
  ['throws.md', expect.stringMatching(/^throws\.md:2: the example exited with 1:.*ENOENT/s)],
  ['stray-output.md', 'stray-output.md:2: this output has no program before it'],
  ['stray-code.md', 'stray-code.md:2: this block has no import, and there is no program to continue'],
])('names the line that is at fault in %s', async (page, problem) => {
  expect(await runner.problemsOf(page)).toEqual([problem]);
});
