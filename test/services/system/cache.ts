import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readlink, rename, rm, symlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { identify, isRunning } from './processes.js';
import { Resources } from './resources.js';

export const cacheRoot = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'keyshed');

/**
 * The cache's folder of this name. On first use `fill` writes its contents into `folder`, and may keep temporary files
 * in `scratch`. The folder is then renamed into place, so an interrupted download leaves no half-filled entry.
 */
export async function cached(name: string, fill: (folder: string, scratch: string) => Promise<void>): Promise<string> {
  const entry = join(cacheRoot, name);
  if (existsSync(entry)) return entry;

  await mkdir(cacheRoot, { recursive: true });
  const lock = `${entry}.lock`;
  await takeLock(lock);
  const resources = new Resources();
  try {
    if (existsSync(entry)) return entry;
    const scratch = await mkdtemp(`${entry}.partial-`);
    resources.add({ kind: 'folder', path: scratch });
    const folder = join(scratch, 'entry');
    await mkdir(folder);
    await fill(folder, scratch);
    await rename(folder, entry);
  } catch (error) {
    if (!existsSync(entry)) throw error;
  } finally {
    await rm(lock, { force: true });
    await resources.release();
  }
  return entry;
}

/**
 * Waits until no running process holds the lock. It is a symbolic link whose target names its holder, because a link
 * and its target appear in one step. The lock only saves a second download: if two processes both take over from a
 * dead holder, both download, and the first rename wins.
 */
async function takeLock(lock: string): Promise<void> {
  for (;;) {
    try {
      return await symlink(JSON.stringify(identify(process.pid)), lock);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
    const holder = await readlink(lock).catch(() => undefined);
    if (holder && !isRunning(JSON.parse(holder))) await rm(lock, { force: true });
    else await sleep(200);
  }
}
