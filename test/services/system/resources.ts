import { spawn } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { removeContainer, removeNetwork } from './docker.js';
import { endProcess, type ProcessId } from './processes.js';

/** Something to clean up, as plain data, so that another process can do it. */
export type Resource =
  | { kind: 'process'; id: ProcessId }
  | { kind: 'folder'; path: string }
  | { kind: 'container'; name: string }
  | { kind: 'network'; name: string };

/** Removes the newest first, so a server goes before its folder. What is already gone is no error. */
export async function removeAll(resources: Resource[]): Promise<void> {
  for (const resource of resources.toReversed()) {
    if (resource.kind === 'process') await endProcess(resource.id);
    else if (resource.kind === 'folder') await rm(resource.path, { recursive: true, force: true, maxRetries: 5 });
    else if (resource.kind === 'container') await removeContainer(resource.name);
    else await removeNetwork(resource.name);
  }
}

const holders = new Set<Resources>();
let reaper: Writable | undefined;

/** What one server occupies. It is removed on `release`, or else when this process ends, even by SIGKILL. */
export class Resources {
  private held: Resource[] = [];

  /** Runs `start`, and leaves nothing behind if it fails. */
  static async acquire<T>(start: (resources: Resources) => Promise<T>): Promise<T> {
    const resources = new Resources();
    try {
      return await start(resources);
    } catch (error) {
      await resources.release();
      throw error;
    }
  }

  /** All that this process holds. */
  static all(): Resource[] {
    return [...holders].flatMap((holder) => holder.held);
  }

  /** Lets all that this process holds outlive it. */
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
    await removeAll(this.held);
    this.held = [];
    if (holders.delete(this)) tellReaper();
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
