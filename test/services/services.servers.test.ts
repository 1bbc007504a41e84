import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { redisUrl } from './addresses.js';
import { startRedis } from './index.js';

async function ask(url: string, command: string, ...args: string[]): Promise<unknown> {
  const client = new Redis(url, { retryStrategy: () => null }).on('error', () => {});
  try {
    return await client.call(command, ...args);
  } finally {
    client.disconnect();
  }
}

it('shares a Redis that logs every write and evicts nothing', async () => {
  const info = await ask(redisUrl, 'INFO');
  expect(info).toContain('aof_enabled:1');
  expect(info).toContain('maxmemory_policy:noeviction');
});

it('restarts a private Redis on its port and data', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  await ask(redis.url, 'SET', 'key', 'kept');
  await redis.halt();
  await expect(ask(redis.url, 'PING')).rejects.toThrow();
  await redis.restart();
  expect(await ask(redis.url, 'GET', 'key')).toBe('kept');
});

it("quotes the server's own complaint when it does not start", async () => {
  await expect(startRedis({ args: ['--no-such-option', '1'] })).rejects.toThrow(/Bad directive/);
});

it('stops the servers of a process that is killed', async () => {
  const script = `
    import { createJiti } from 'jiti';
    const { startRedis } = await createJiti(import.meta.url).import('./index.ts');
    console.log((await startRedis()).url);
    setTimeout(() => {}, 60_000);`;
  const owner = spawn(process.execPath, ['--input-type', 'module', '--eval', script], {
    cwd: fileURLToPath(new URL('.', import.meta.url)),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void owner.kill('SIGKILL'));
  const url = String(await once(owner.stdout, 'data')).trim();
  expect(await ask(url, 'PING')).toBe('PONG');

  owner.kill('SIGKILL');
  await expect.poll(() => ask(url, 'PING').catch(() => 'gone'), { timeout: 60_000 }).toBe('gone');
});
