import { spawn } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { progress } from './commands.js';
import { removeContainer, removeNetwork } from './docker.js';
import { endProcess, type ProcessId } from './processes.js';

/** Something to clean up, as plain data, so that another process can do it. */
export type Resource =
  | { kind: 'process'; id: ProcessId }
  | { kind: 'folder'; path: string }
  | { kind: 'container'; name: string }
  | { kind: 'network'; name: string };

/**
 * Removes the newest first, so that a server ends before its folder goes. What is already gone is no error. If one
 * removal fails, the others are still tried, and the first error is thrown at the end.
 */
export async function removeAll(resources: Resource[]): Promise<void> {
  const errors: unknown[] = [];
  for (const resource of resources.toReversed()) await remove(resource).catch((error) => errors.push(error));
  if (errors.length > 0) throw errors[0];
}

function remove(resource: Resource): Promise<void> {
  if (resource.kind === 'process') return endProcess(resource.id);
  if (resource.kind === 'folder') return rm(resource.path, { recursive: true, force: true, maxRetries: 5 });
  return resource.kind === 'container' ? removeContainer(resource.name) : removeNetwork(resource.name);
}

const holders = new Set<Resources>();
let reaper: Writable | undefined;

/**
 * The processes, folders and containers of one server. `release` removes them. If this process ends first, even by
 * SIGKILL, a second process removes them (see reaper.ts).
 */
export class Resources {
  private held: Resource[] = [];

  /** Runs `start`, and leaves nothing behind if it fails. */
  static async acquire<T>(start: (resources: Resources) => Promise<T>): Promise<T> {
    const resources = new Resources();
    try {
      return await start(resources);
    } catch (error) {
      await resources.release().catch((second: Error) => progress(`The clean-up failed too: ${second.message}`));
      throw error;
    }
  }

  /** The resources of all servers that this process has started and not released. */
  static all(): Resource[] {
    return [...holders].flatMap((holder) => holder.held);
  }

  /** Leaves the servers running when this process ends. */
  static keepAll(): void {
    holders.clear();
    tellReaper();
  }

  add(resource: Resource): void {
    this.held.push(resource);
    holders.add(this);
    tellReaper();
  }

  async folder(name: string): Promise<string> {
    const path = await mkdtemp(join(tmpdir(), `keyshed-${name}-`));
    this.add({ kind: 'folder', path });
    return path;
  }

  async release(): Promise<void> {
    try {
      await removeAll(this.held);
    } finally {
      this.held = [];
      if (holders.delete(this)) tellReaper();
    }
  }
}

function tellReaper(): void {
  reaper ??= startReaper();
  reaper.write(`${JSON.stringify(Resources.all())}\n`);
}

function startReaper(): Writable {
  const jiti = join(dirname(createRequire(import.meta.url).resolve('jiti/package.json')), 'lib/jiti-cli.mjs');
  const script = fileURLToPath(new URL('reaper.ts', import.meta.url));
  // Detached, so that the Ctrl-C which ends this process does not reach it.
  const child = spawn(process.execPath, [jiti, script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  child.unref();
  // Without a reaper, `release` still cleans up.
  return child.stdin.on('error', () => {});
}
