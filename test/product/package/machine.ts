// A user's machine: folders outside the checkout, and commands that know nothing of it.
import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, expect } from 'vitest';

/** The newest release line with long-term support. The Dockerfiles name it too. */
export const NEWEST_LTS = 26;

const home = realpathSync(mkdtempSync(join(tmpdir(), 'keyshed-product-')));
chmodSync(home, 0o755); // An image's user is not the one who built it.
const running = new Set<Started>();

afterAll(async () => {
  await Promise.all(Array.from(running, (started) => started.kill('SIGKILL')));
  rmSync(home, { recursive: true });
});

/** Without what `npm run` and vitest add, which leads back to the checkout. */
export const USERS_ENV: NodeJS.ProcessEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_)|npm_config_(local_prefix|loglevel)|NODE_(ENV|PATH)|VITEST)/.test(name),
    ),
  ),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
};

export function folderWith(name: string, files: Record<string, string | object> = {}): string {
  const folder = join(home, name);
  mkdirSync(folder, { recursive: true });
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), typeof content === 'string' ? content : JSON.stringify(content));
  }
  return folder;
}

export interface Place {
  cwd: string;
  env?: NodeJS.ProcessEnv;
  uid?: number;
  gid?: number;
}

export class Started {
  stdout = '';
  stderr = '';
  /** The exit code, or the signal. */
  readonly ended: Promise<number | string>;
  private readonly child;

  constructor([command, ...args]: readonly string[], place: Place) {
    this.child = spawn(command!, args, { env: USERS_ENV, ...place, stdio: ['ignore', 'pipe', 'pipe'] });
    running.add(this);
    this.child.stdout.on('data', (text) => (this.stdout += text));
    this.child.stderr.on('data', (text) => (this.stderr += text));
    this.child.on('error', ({ message }) => (this.stderr += message));
    this.ended = new Promise((resolve) => this.child.on('close', (code, signal) => resolve(signal ?? code!)));
    void this.ended.then(() => running.delete(this));
  }

  kill(signal: NodeJS.Signals): Promise<number | string> {
    this.child.kill(signal);
    return this.ended;
  }

  async succeeds(): Promise<this> {
    expect(await this.ended, `${this.child.spawnargs.join(' ')}\n${this.stdout}${this.stderr}`).toBe(0);
    return this;
  }
}

export function shell(script: string, cwd: string, env = USERS_ENV): Promise<Started> {
  return new Started(['/bin/sh', '-ec', script], { cwd, env }).succeeds();
}

const nodes = new Map<number, Promise<NodeJS.ProcessEnv>>();

/** An environment whose `node` is of this release line: the running one, or else that of the npm package. */
export function withNode(major: number): Promise<NodeJS.ProcessEnv> {
  if (!nodes.has(major)) nodes.set(major, findNode(major));
  return nodes.get(major)!;
}

async function findNode(major: number): Promise<NodeJS.ProcessEnv> {
  let bin = dirname(process.execPath);
  if (parseInt(process.versions.node) !== major) {
    const manifest = { dependencies: { node: `${major}` }, allowScripts: { node: true } };
    const folder = folderWith(`node-${major}`, { 'package.json': manifest });
    await shell('npm install', folder);
    bin = join(folder, 'node_modules/node/bin');
  }
  const env = { ...USERS_ENV, PATH: `${bin}${delimiter}${USERS_ENV.PATH}` };
  expect((await shell('node --version', home, env)).stdout).toMatch(`v${major}.`);
  return env;
}
