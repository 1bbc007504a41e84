// The servers that `npm run services` leaves running: one pair for each checkout.
import { createHash } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startServers } from './servers.js';
import { cacheRoot } from './system/cache.js';
import { isContainerRunning } from './system/docker.js';
import { isRunning } from './system/processes.js';
import { removeAll, Resources, type Resource } from './system/resources.js';

export interface Standing {
  brokers: string;
  redisUrl: string;
  resources: Resource[];
}

// The record of the running servers lies outside the checkout, where neither `npm ci` nor `git clean` removes it.
const checkout = realpathSync(new URL('../..', import.meta.url));
const file = join(cacheRoot, 'services', `${createHash('sha256').update(checkout).digest('hex').slice(0, 16)}.json`);

export async function up(): Promise<Standing> {
  const known = read();
  if (known) {
    if (await allRunning(known.resources)) return known;
    await down();
  }

  const { brokers, redisUrl, stop } = await startServers();
  const standing = { brokers, redisUrl, resources: Resources.all() };
  if (writeUnlessPresent(standing)) {
    Resources.keepAll();
    return standing;
  }
  // Another `up` finished first.
  await stop();
  return up();
}

/** Returns whether there was anything to stop. */
export async function down(): Promise<boolean> {
  const known = read();
  if (!known) return false;
  await removeAll(known.resources);
  rmSync(file, { force: true });
  return true;
}

function read(): Standing | undefined {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

function writeUnlessPresent(standing: Standing): boolean {
  const draft = `${file}.${process.pid}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(draft, JSON.stringify(standing));
  try {
    linkSync(draft, file);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    return false;
  } finally {
    rmSync(draft);
  }
}

async function allRunning(resources: Resource[]): Promise<boolean> {
  for (const resource of resources) {
    if (resource.kind === 'process' && !isRunning(resource.id)) return false;
    if (resource.kind === 'folder' && !existsSync(resource.path)) return false;
    if (resource.kind === 'container' && !(await isContainerRunning(resource.name))) return false;
  }
  return true;
}
