/**
 * Follows docs/getting-started.md from top to bottom: it saves each file, and types each `sh` block into one shell.
 * Blocks fenced as `sh by-hand` start and stop servers, and the suite's servers stand in for those. A `text on-servers`
 * block is what the command before it prints, with `…` for any text.
 */
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { type Block, blocksOf, fileNameOf } from '../docs/examples.js';
import { brokers, redisUrl } from '../services/addresses.js';
import { inProject } from '../support/compile.js';
import { unique } from '../support/unique.js';
import { folderWith, USERS_ENV } from './package/machine.js';

vi.setConfig({ testTimeout: 600_000 });

const PAGE = 'docs/getting-started.md';
const PATIENCE = { timeout: 60_000, interval: 50 };

/** One shell for all commands, so that its folder, its variables and its background jobs last from step to step. */
class Terminal {
  private readonly shell = spawn('/bin/sh', { cwd: inProject(''), env: USERS_ENV, detached: true });
  private stdout = '';
  private stderr = '';

  constructor() {
    this.shell.stdout.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.shell.stderr.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    // The shell leads a process group, which its background jobs are in too.
    onTestFinished(() => void process.kill(-this.shell.pid!, 'SIGKILL'));
  }

  /** Runs each line, expects it to succeed, and returns what they all printed. */
  async type(commands: string): Promise<string> {
    let printed = '';
    for (const command of commands.trimEnd().split('\n')) {
      this.stdout = this.stderr = '';
      this.shell.stdin.write(`{ ${command}\n} < /dev/null; echo "[exit $?]"\n`);
      const [, output, status] = await vi.waitUntil(() => /^(.*)\[exit (\d+)\]\n/s.exec(this.stdout), {
        ...PATIENCE,
        timeout: 300_000,
      });
      expect(status, `${command}\n${output}${this.stderr}`).toBe('0');
      printed += output;
    }
    return printed;
  }
}

/** The width of a table's columns depends on the host's name, so runs of spaces count as one. */
const linesOf = (text: string): string[] => text.replace(/ +/g, ' ').split('\n');

function expectAsShown(printed: string, shown: Block): void {
  const patterns = linesOf(shown.text).map((line) =>
    expect.stringMatching(`^${line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*')}$`),
  );
  expect(linesOf(printed), `${PAGE}:${shown.line}`).toEqual(patterns);
}

it('leads from a new project to a restart on servers, with the results that it shows', async () => {
  const project = join(folderWith('getting-started'), 'shop');
  // Other tests share the servers and the ports, so topics and jobs get unique names, and the port is a free one.
  const prefix = unique('shop');
  const page = readFileSync(inProject(PAGE), 'utf8')
    .replaceAll('../shop', `'${project}'`)
    .replaceAll('shop-', `${prefix}-`)
    .replaceAll('--http-port 8080', '--http-port 0');
  const blocks = blocksOf(page);
  const terminal = new Terminal();
  const compared: Block[] = [];

  for (const [index, block] of blocks.entries()) {
    const file = fileNameOf(block);
    const next = blocks[index + 1];
    if (file) {
      folderWith('getting-started/shop', { [file]: block.text });
    } else if (block.language !== 'sh' || block.tags.includes('run')) {
      // test/docs runs the embedded steps.
    } else if (block.tags.includes('by-hand')) {
      await terminal.type(`export KEYSHED_KAFKA_BROKERS='${brokers.join()}' KEYSHED_REDIS_URL='${redisUrl}'`);
    } else if (next?.tags.includes('on-servers')) {
      // These commands only read, so they can be repeated until the job has got that far.
      await vi.waitFor(async () => expectAsShown(await terminal.type(block.text), next), PATIENCE);
      compared.push(next);
    } else {
      if (block.text.includes('keyshed stop')) await expectPage(join(project, 'live.log'), `${prefix}-live`);
      await terminal.type(block.text);
    }
  }

  expect(compared).toEqual(blocks.filter(({ tags }) => tags.includes('on-servers')));
  expect(compared).not.toEqual([]);
  // The job that was stopped is the last one that the shell started in the background.
  await terminal.type('wait $!');
});

async function expectPage(log: string, job: string): Promise<void> {
  const address = readFileSync(log, 'utf8')
    .match(/http:\/\/[\w.]+:\d+/g)!
    .at(-1)!;
  expect((await fetch(address)).headers.get('content-type')).toMatch('text/html');
  expect(await (await fetch(`${address}/api/state?job=${job}&key=rome`)).text()).toMatch('"value":50');
}
