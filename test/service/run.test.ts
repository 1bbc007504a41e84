import { describe, expect, it } from 'vitest';
import { unique } from '../support/unique.js';
import { inCheckout, keyshed, scratchFile } from './keyshed-process.js';

const IMPORT = "import { defineJob, fileSource, json, kafkaSource } from 'keyshed';\n";
const printing = (name: string): string => `defineJob('${name}', (env) => env.fromCollection(['${name}']).print())`;

/** A TypeScript job file with one job, whose function has `env` and `params`. */
function jobFile(body: string): string {
  return scratchFile(
    `${unique('job')}.ts`,
    `${IMPORT}export const job = defineJob('job', (env, params) => {\n${body}\n});\n`,
  );
}

async function linesOf(...args: string[]): Promise<string[]> {
  return (await keyshed(['run', ...args]).succeeds()).stdout.split('\n').slice(0, -1).sort();
}

const TWO_JOBS = scratchFile(
  'two.ts',
  `${IMPORT}export const a = ${printing('a')};\nexport const b = ${printing('b')};`,
);

describe.concurrent('keyshed run', () => {
  it('takes TypeScript, ES and CommonJS files that have no Keyshed installed beside them', async () => {
    scratchFile('word.ts', "export enum Word { Typed = 'ts' }");
    const typed = "defineJob('ts', (env) => env.fromCollection<Word>([Word.Typed]).print())";
    const required = "const { defineJob } = require('keyshed');\n";
    const files = [
      scratchFile('typed.ts', `${IMPORT}import { Word } from './word.js';\nexport const job = ${typed};`),
      scratchFile('module.js', `${IMPORT}export default ${printing('js')};`),
      scratchFile('module.mjs', `${IMPORT}export default [${printing('mjs')}];`),
      scratchFile('common.cjs', `${required}module.exports = { job: ${printing('cjs')} };`),
      scratchFile('common.js', `${required}module.exports = ${printing('js-common')};`),
    ];
    expect(await linesOf(...files)).toEqual(['cjs', 'js', 'js-common', 'mjs', 'ts']);
  });

  it('writes results to standard output and logs to standard error', async () => {
    const { stdout, stderr } = await keyshed(['run', jobFile('env.fromCollection([{ a: 1 }, 2]).print();')]).succeeds();
    expect(stdout).toBe('{"a":1}\n2\n');
    expect(stderr).toMatch(/^\S+ INFO +Running embedded.*\n.*Job 'job' starts.*\n.*has read its input to the end\.\n$/);
  });

  it('lets --log-level override KEYSHED_LOG_LEVEL', async () => {
    const exit = await keyshed(['run', TWO_JOBS, '--log-level', 'warn'], { KEYSHED_LOG_LEVEL: 'debug' }).succeeds();
    expect(exit.stderr).toBe('');
  });

  it('runs only the job that --job names, under the name that --as gives', async () => {
    const { stdout, stderr } = await keyshed(['run', TWO_JOBS, '--job', 'b', '--as', 'other']).succeeds();
    expect(stdout).toBe('b\n');
    expect(stderr).toContain("Job 'other' starts");
  });

  it('hands each --param to the job as text, and the last of a name wins', async () => {
    const flags = ['a=1', 'b=x=y', 'c=', 'a=2'].flatMap((pair) => ['--param', pair]);
    expect(await linesOf(jobFile('env.fromCollection([params]).print();'), ...flags)).toEqual([
      '{"a":"2","b":"x=y","c":""}',
    ]);
  });

  it('gives operators the tasks that --parallelism asks for, unless the job sets its own', async () => {
    const spread = "env.fromCollection(['LAX', 'ATL', 'DFW']).keyBy((key) => key).print();";
    expect(await linesOf(jobFile(spread), '--parallelism', '4')).toEqual(['1> LAX', '2> ATL', '4> DFW']);
    expect(await linesOf(jobFile(`env.setParallelism(1); ${spread}`), '--parallelism', '4')).toEqual([
      'ATL',
      'DFW',
      'LAX',
    ]);
  });

  it("connects the demo's two jobs through their keyed topic when they run embedded together", async () => {
    const show = jobFile("env.fromSource(kafkaSource({ topic: 'daily-delays', format: json() })).print();");
    const input = scratchFile('flight.jsonl', '{"date":"2001/01/01 00:47","delay":66,"origin":"DTW"}');
    const jobs = ['jobs/daily-delays.ts', 'jobs/flights-by-origin.ts'].map(inCheckout);
    const process = keyshed(['run', ...jobs, show, '--param', `input=${input}`]);
    await process.says('\n', 'stdout');
    expect(await process.kill('SIGINT')).toMatchObject({
      code: 0,
      stdout: '{"origin":"DTW","day":"2001-01-01","flights":1,"meanDelay":66,"maxDelay":66}\n',
    });
  });

  it('exits at the end of its input, with all results written, although the job file leaves a timer', async () => {
    const file = jobFile('setInterval(() => {}, 1000); env.fromCollection(Array(50_000).keys()).print();');
    expect(await linesOf(file)).toHaveLength(50_000);
  });
});

describe.concurrent('keyshed run fails with the reason', () => {
  const failureOf = (...args: string[]): Promise<string> => keyshed(['run', ...args]).fails();

  it.each<[string, string[], RegExp]>([
    ['a file that does not exist', ['nowhere.ts'], /There is no job file 'nowhere\.ts'\.$/],
    ['a file with no job', [scratchFile('empty.ts', 'export const a = 1;')], /'empty\.ts' exports no job\. Write: /],
    ['a syntax error', [scratchFile('broken.ts', '\nconst = ;')], /'broken\.ts' failed to load: .*broken\.ts:2/s],
    ['an unknown job', [TWO_JOBS, '--job', 'c'], /There is no job 'c'\. The jobs are: a, b\.$/],
    ['two jobs of one name', [jobFile(''), jobFile('')], /Two jobs are named 'job'/],
    ['--as with two jobs', [TWO_JOBS, '--as', 'c'], /--as names one job, but there are 2\. Pick one with --job\.$/],
    [
      'a --param with no name',
      [TWO_JOBS, '--param', 'secret'],
      /^(?!.*secret).*--param number 1 is not written as NAME=VALUE/,
    ],
    ['a --parallelism that is no count', [TWO_JOBS, '--parallelism', '1.5'], /--parallelism .*a whole number from 1/],
    [
      'a missing --param for a path',
      [jobFile('env.fromSource(fileSource({ path: params.input })).print();')],
      /pass it with --param/,
    ],
  ])('for %s', async (_, args, reason) => {
    const failure = await failureOf(...args);
    expect(failure).toMatch(/^keyshed: INVALID_ARGUMENT: /);
    expect(failure).toMatch(reason);
  });

  it('for an unknown option', async () => {
    expect(await failureOf(TWO_JOBS, '--paralelism', '2')).toMatch(/unknown option.*Did you mean --parallelism/s);
  });

  it('for a job with no sink', async () => {
    expect(await failureOf(jobFile('env.fromCollection([1]);'))).toMatch(/^keyshed: INVALID_PLAN: .*has no sink/);
  });

  it('for a malformed record, with its file and line', async () => {
    const input = scratchFile('bad.jsonl', '{"a":1}\n\n{"a":2}\n{"a":\n');
    const failure = await failureOf(jobFile(`env.fromSource(fileSource({ path: '${input}' })).print();`));
    expect(failure).toMatch(/^keyshed: MALFORMED_RECORD: .*bad\.jsonl, line 4\b.*$/);
  });

  it("for a function that throws, with the record's place and only the user's own stack frames", async () => {
    const input = scratchFile('null.jsonl', '{"a":{"b":1}}\n{"a":null}\n');
    const file = jobFile(
      `env.fromSource(fileSource<any>({ path: '${input}' }))\n.map((record) => record.a.b).print();`,
    );
    const [message, ...frames] = (await failureOf(file)).split('\n');
    expect(message).toMatch(
      /^keyshed: FUNCTION_FAILED: Job 'job', .*map-1, at null\.jsonl, line 2: Cannot read properties of null/,
    );
    expect(frames).toEqual([expect.stringContaining(`${file}:4:`)]);
  });

  it('for one job that fails, and stops the others', async () => {
    const waiting =
      "export const job = defineJob('waiting', (env) => env.fromSource(keyedTopicSource({ topic: 't', format: json() })).print());";
    const other = scratchFile('waiting.ts', `import { defineJob, json, keyedTopicSource } from 'keyshed';\n${waiting}`);
    const failing = jobFile("env.fromCollection([1]).map(() => { throw new Error('no'); }).print();");
    expect(await failureOf(other, failing)).toMatch(/^keyshed: FUNCTION_FAILED: Job 'job'/);
  });
});
