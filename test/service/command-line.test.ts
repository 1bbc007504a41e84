// Needs a process of its own, because the log format is a setting of the whole process.
import { existsSync, readFileSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { KeyshedError } from '../../src/base/errors.js';
import { logFormat, logLine, useLogFormat } from '../../src/base/logger.js';
import { SPELLINGS } from '../../src/entry/settings/table.js';
import { exitCodeOf } from '../../src/service/exit-codes.js';
import { describeFailure } from '../../src/service/failure-report.js';
import { inCheckout, keyshed, scratch, scratchFile } from './keyshed-process.js';

const jobFile = (name: string, body: string): string =>
  scratchFile(name, `import { defineJob } from 'keyshed';\nexport default defineJob('job', (env) => {\n${body}\n});`);

describe.concurrent('the command line', () => {
  it("gives the package's version", async () => {
    const { version } = JSON.parse(readFileSync(inCheckout('package.json'), 'utf8'));
    expect((await keyshed(['--version']).succeeds()).stdout).toBe(`${version}\n`);
  });

  it('has every setting in the help of run and in the manual', async () => {
    const { stdout } = await keyshed(['run', '--help']).succeeds();
    const manual = readFileSync(inCheckout('docs/running.md'), 'utf8');
    const variables = SPELLINGS.filter(({ inFile }) => !inFile).map(({ variable }) => variable);
    expect(variables.filter((name) => !stdout.includes(name) || !manual.includes(`\`${name}\``))).toEqual([]);
    expect(stdout).toContain('Examples:\n  keyshed run ');
  });

  it.each([
    [['demo', '--redis-ulr=redis://:hunter2@127.0.0.1'], '--redis-url'],
    [['run', 'job.js', '--kafka-sasl-password', 'hunter2'], '--kafka-sasl-password-file'],
    [['rnu'], 'run'],
  ])('exits 2 for %j, suggests %s and shows no value', async (args, meant) => {
    const failure = await keyshed(args).fails(2);
    expect(failure).toContain(`Did you mean ${meant}?`);
    expect(failure).not.toContain('hunter2');
  });

  it('logs JSON where there is no terminal, the failure included', async () => {
    const file = jobFile('throws.js', "env.fromCollection([1]).map(() => { throw new Error('a\\nb'); }).print();");
    const lines = (await keyshed(['run', file], { KEYSHED_LOG_FORMAT: '' }).fails(1)).split('\n');
    const events = lines.map((line) => JSON.parse(line));
    expect(events[0]).toMatchObject({ level: 'info', time: expect.stringMatching(/Z$/), pid: expect.any(Number) });
    expect(events.at(-1)).toMatchObject({
      level: 'error',
      code: 'FUNCTION_FAILED',
      message: expect.stringMatching(/: a\nb$/),
      stack: expect.stringMatching(/^ +at .*throws\.js:3:\d+\)?$/),
    });
  });

  it("reports a promise of the user's that nobody awaits, with only the user's frames", async () => {
    const file = jobFile('stray.js', "Promise.reject(new Error('stray')); return new Promise(() => {});");
    expect(await keyshed(['run', file]).fails(1)).toMatch(/^keyshed: stray\n +at .*stray\.js:3:\d+\)?$/);
  });

  it("shows Keyshed's own frames on request", async () => {
    expect(await keyshed(['run', 'nowhere.ts', '--stack-traces']).fails(2)).toMatch(/\n +at .*job-files\.js:\d+/);
  });

  it("ends on SIGTERM while it loads its jobs as a container's first process", async () => {
    const first = scratchFile('first.cjs', "Object.defineProperty(process, 'pid', { value: 1 });");
    const file = jobFile('slow.js', "console.error('loading'); return new Promise(() => setInterval(() => {}, 1000));");
    const process = keyshed(['run', file], { NODE_OPTIONS: `--require ./${first}` });
    await process.says('loading');
    expect(await process.kill('SIGTERM')).toMatchObject({ code: 143, signal: null });
  });

  it('starts no project where it would overwrite a file', async () => {
    scratchFile('Dockerfile', 'mine');
    expect(await keyshed(['init']).fails(2)).toContain('has Dockerfile already');
    expect(readFileSync(`${scratch}/Dockerfile`, 'utf8')).toBe('mine');
    expect(existsSync(`${scratch}/src`)).toBe(false);
  });
});

it.each([
  ['MALFORMED_RECORD', 1],
  ['INVALID_PLAN', 2],
  ['REDIS_REFUSED', 3],
  ['STATE_LOST', 4],
] as const)('exits after %s with %i', (code, exitCode) => {
  expect(exitCodeOf(new KeyshedError(code, ''))).toBe(exitCode);
});

it("leaves out what a library's error carries beside its stack", () => {
  const cause = Object.assign(new Error('refused'), { request: { password: 'hunter2' } });
  const error = new KeyshedError('REGISTRY_REFUSED', 'No \x1b[2J.', { cause });
  const report = describeFailure(error, { json: false, stackTraces: true });
  expect(report).toMatch(/^keyshed: REGISTRY_REFUSED: No \\x1b\[2J\.\n.*Caused by Error: refused\n +at /s);
  expect(report).not.toContain('hunter2');
});

describe('the log', () => {
  const MESSAGE = 'a\nb\r\x1b[2J\x85\u2028"';
  afterEach(() => void vi.unstubAllGlobals());

  it('is text on a terminal', () => {
    vi.stubGlobal('process', { ...process, stderr: { isTTY: true } });
    expect(logFormat()).toBe('text');
  });

  it('has one line for an event, whatever its message holds', () => {
    useLogFormat('text');
    expect(logLine('warn', MESSAGE).slice(25)).toBe('WARN  a\\nb\\u000d\\u001b[2J\\u0085\\u2028"\n');
    useLogFormat('json');
    expect(logLine('warn', MESSAGE)).toMatch(/^[ -~]+\n$/);
    expect(JSON.parse(logLine('warn', MESSAGE)).message).toBe(MESSAGE);
  });
});
