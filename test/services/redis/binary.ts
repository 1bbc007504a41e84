import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { cached } from '../system/cache.js';
import { progress, run, SetupError, tryRun } from '../system/commands.js';

const INSTALL = `Start a Docker engine, or install Redis so that \`redis-server\` is on the PATH:
  Debian, Ubuntu   sudo apt-get install redis-server
  Fedora           sudo dnf install redis
  macOS            brew install redis`;

export interface RedisBinary {
  command: string;
  env: Record<string, string>;
}

/** The machine's `redis-server`, or else Debian's package unpacked into the cache. */
export async function redisBinary(): Promise<RedisBinary> {
  if (await tryRun('redis-server', ['--version'])) return { command: 'redis-server', env: {} };
  if (!(await tryRun('apt-get', ['--version']))) throw new SetupError(`Found no Redis. ${INSTALL}`);

  try {
    // A package fits one release of one system, and a home folder may be shared by several.
    const system = createHash('sha256').update(await readFile('/etc/os-release'));
    return await unpacked(await cached(`redis-${process.arch}-${system.digest('hex').slice(0, 8)}`, fetchPackages));
  } catch (error) {
    throw new SetupError(`Found no Redis, and could not get its package: ${(error as Error).message}\n${INSTALL}`);
  }
}

/** Apt keeps its lists and downloads in `scratch`, so this needs no root and installs nothing. */
async function fetchPackages(folder: string, scratch: string): Promise<void> {
  progress("Fetching the system's redis-server package (first use only)");
  const [lists, archives] = [join(scratch, 'lists'), join(scratch, 'archives')];
  for (const path of [lists, archives]) await mkdir(join(path, 'partial'), { recursive: true });

  const options = [
    `Dir::State::Lists=${lists}`,
    `Dir::Cache=${scratch}`,
    `Dir::Cache::Archives=${archives}`,
    'Debug::NoLocking=true',
    'Acquire::Languages=none',
  ].flatMap((option) => ['-o', option]);
  await run('apt-get', [...options, 'update']);
  // This fetches the package and just those of its dependencies that the machine lacks.
  const download = ['install', '--download-only', '--reinstall', '--no-install-recommends', '--yes'];
  await run('apt-get', [...options, ...download, 'redis-server', 'redis-tools']);

  for (const name of await readdir(archives)) {
    if (name.endsWith('.deb')) await run('dpkg-deb', ['--extract', join(archives, name), folder]);
  }
  const { command, env } = await unpacked(folder);
  await run(command, ['--version'], { env });
}

async function unpacked(root: string): Promise<RedisBinary> {
  const libraries: string[] = [];
  for (const parent of [join(root, 'usr/lib'), join(root, 'lib')].filter(existsSync)) {
    const perArchitecture = (await readdir(parent)).filter((name) => name.includes('-linux-'));
    libraries.push(parent, ...perArchitecture.map((name) => join(parent, name)));
  }
  return { command: join(root, 'usr/bin/redis-server'), env: { LD_LIBRARY_PATH: libraries.join(delimiter) } };
}
