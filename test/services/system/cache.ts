import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Resources } from './resources.js';

export const cacheRoot = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'keyshed');

/**
 * The cache's folder of this name, filled on first use. It appears by one rename, so an interrupted download
 * leaves no half-filled entry, and of two downloads at once the first to finish wins.
 */
export async function cached(name: string, fill: (folder: string, scratch: string) => Promise<void>): Promise<string> {
  const entry = join(cacheRoot, name);
  if (existsSync(entry)) return entry;

  await mkdir(cacheRoot, { recursive: true });
  const resources = new Resources();
  const scratch = await mkdtemp(`${entry}.partial-`);
  resources.add({ kind: 'folder', path: scratch });
  try {
    const folder = join(scratch, 'entry');
    await mkdir(folder);
    await fill(folder, scratch);
    await rename(folder, entry);
  } catch (error) {
    if (!existsSync(entry)) throw error;
  } finally {
    await resources.release();
  }
  return entry;
}
