// Debian's packages, for programs that the machine lacks.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { cached } from './cache.js';
import { progress, run } from './commands.js';
import { Resources } from './resources.js';

export interface Unpacked {
  command: string;
  env: Record<string, string>;
}

/**
 * A program of these packages, unpacked into the cache, which needs no root and installs nothing.
 * `probe` are arguments with which it must succeed before the cache keeps it.
 */
export async function unpackProgram(program: string, packages: string[], probe: string[]): Promise<Unpacked> {
  // A package fits one release of one system, and a home folder may be shared by several.
  const system = createHash('sha256').update(await readFile('/etc/os-release'));
  const name = `${program}-${process.arch}-${system.digest('hex').slice(0, 8)}`;
  const root = await cached(name, async (folder, scratch) => {
    progress(`Fetching the system's ${program} package (first use only)`);
    // This fetches the packages and just those of their dependencies that the machine lacks.
    await aptInstall(scratch, ['-o', 'Debug::NoLocking=true', '--download-only', '--reinstall', ...packages]);
    for (const file of await readdir(join(scratch, 'archives'))) {
      if (file.endsWith('.deb')) await run('dpkg-deb', ['--extract', join(scratch, 'archives', file), folder]);
    }
    const { command, env } = await unpacked(folder, program);
    await run(command, probe, { env });
  });
  return unpacked(root, program);
}

/** Installs on the machine itself, which takes root. */
export async function installPackages(packages: string[]): Promise<void> {
  progress(`Installing ${packages.join(' and ')} with apt-get (first use only)`);
  const resources = new Resources();
  try {
    // Another test file may be installing at the same time.
    await aptInstall(await resources.folder('apt'), ['-o', 'DPkg::Lock::Timeout=600', ...packages]);
  } finally {
    await resources.release();
  }
}

/** Apt keeps its lists and downloads in `scratch`. */
async function aptInstall(scratch: string, args: string[]): Promise<void> {
  const [lists, archives] = [join(scratch, 'lists'), join(scratch, 'archives')];
  for (const path of [lists, archives]) await mkdir(join(path, 'partial'), { recursive: true });
  const options = [
    `Dir::State::Lists=${lists}`,
    `Dir::Cache=${scratch}`,
    `Dir::Cache::Archives=${archives}`,
    'Acquire::Languages=none',
  ].flatMap((option) => ['-o', option]);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  await run('apt-get', [...options, '-o', 'Debug::NoLocking=true', 'update'], { env });
  await run('apt-get', [...options, 'install', '--no-install-recommends', '--yes', ...args], { env });
}

async function unpacked(root: string, program: string): Promise<Unpacked> {
  const libraries: string[] = [];
  for (const parent of [join(root, 'usr/lib'), join(root, 'lib')].filter(existsSync)) {
    const perArchitecture = (await readdir(parent)).filter((name) => name.includes('-linux-'));
    libraries.push(parent, ...perArchitecture.map((name) => join(parent, name)));
  }
  return { command: join(root, 'usr/bin', program), env: { LD_LIBRARY_PATH: libraries.join(delimiter) } };
}
