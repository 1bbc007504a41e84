// Gets the programs that the machine lacks from Debian's packages (or Ubuntu's), through the machine's own apt sources.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { lstat, mkdir, readdir, readFile, readlink, symlink, unlink } from 'node:fs/promises';
import { delimiter, dirname, isAbsolute, join, relative } from 'node:path';
import { forbidInUnitTests } from '../guard.js';
import { cached } from './cache.js';
import { progress, run, SetupError, tryRun } from './commands.js';
import { Resources } from './resources.js';

export interface Unpacked {
  command: string;
  /** Lets the command find the shared libraries that were unpacked with it. */
  env: Record<string, string>;
}

/** Apt with package lists of its own, so that it needs no root and works if the machine's lists are stale or empty. */
export class Apt {
  /** Fetches fresh lists into `folder`. */
  static async in(folder: string): Promise<Apt> {
    forbidInUnitTests('a Debian package');
    const apt = new Apt(folder);
    for (const path of [apt.lists, apt.archives]) await mkdir(join(path, 'partial'), { recursive: true });
    // One broken source makes the update fail, although the other sources may have all that we need.
    await apt.run('apt-get', [...NO_LOCKS, 'update']).catch((error: Error) => progress(error.message));
    return apt;
  }

  private readonly lists: string;
  /** Downloaded packages go here. */
  readonly archives: string;

  private constructor(private readonly folder: string) {
    this.lists = join(folder, 'lists');
    this.archives = join(folder, 'archives');
  }

  async namesStartingWith(prefix: string): Promise<string[]> {
    return (await this.run('apt-cache', ['pkgnames', prefix])).split('\n');
  }

  /** The package and all that it depends on, whether or not the machine has them installed. */
  async withDependencies(name: string): Promise<string[]> {
    const plan = await this.install(['--simulate', '-o', 'Dir::State::status=/dev/null', name]);
    return Array.from(plan.matchAll(/^Inst (\S+)/gm), (match) => match[1]!);
  }

  /** Downloads these packages and no others. */
  async download(names: string[]): Promise<void> {
    await this.run('apt-get', ['download', ...names]);
  }

  install(args: string[]): Promise<string> {
    return this.run('apt-get', ['install', '--no-install-recommends', '--yes', ...args]);
  }

  private run(command: string, args: string[]): Promise<string> {
    const options = [
      `Dir::State::Lists=${this.lists}`,
      `Dir::Cache=${this.folder}`,
      `Dir::Cache::Archives=${this.archives}`,
      'Acquire::Languages=none',
    ].flatMap((option) => ['-o', option]);
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive', LC_ALL: 'C' };
    return run(command, [...options, ...args], { env, cwd: this.archives });
  }
}

/** Only root may take the machine's package locks. */
const NO_LOCKS = ['-o', 'Debug::NoLocking=true'];

/**
 * Unpacks the packages that `choose` names into the cache, which needs no root and installs nothing. It returns the
 * folder that stands for `/`. The cache keeps that folder only if `check` succeeds on it.
 */
export function unpackPackages(
  name: string,
  choose: (apt: Apt) => Promise<string[]>,
  check: (root: string) => Promise<unknown>,
): Promise<string> {
  return unpack(name, async (apt) => apt.download(await choose(apt)), check);
}

/**
 * Unpacks a native program's packages, and those of their dependencies that the machine lacks.
 * The cache keeps them only if the program succeeds with the arguments in `probe`.
 */
export async function unpackProgram(program: string, packages: string[], probe: string[]): Promise<Unpacked> {
  const download = (apt: Apt) => apt.install([...NO_LOCKS, '--download-only', '--reinstall', ...packages]);
  const root = await unpack(program, download, async (folder) => {
    const { command, env } = await programIn(folder, program);
    await run(command, probe, { env });
  });
  return programIn(root, program);
}

/** Installs packages on the machine itself, which only root may do. */
export async function installPackages(packages: string[]): Promise<void> {
  progress(`Installing ${packages.join(' and ')} with apt-get (first use only)`);
  const resources = new Resources();
  try {
    const apt = await Apt.in(await resources.folder('apt'));
    // Another test file may be installing at the same time.
    await apt.install(['-o', 'DPkg::Lock::Timeout=600', ...packages]);
  } finally {
    await resources.release();
  }
}

async function unpack(
  name: string,
  download: (apt: Apt) => Promise<unknown>,
  check: (root: string) => Promise<unknown>,
): Promise<string> {
  if (!(await tryRun('apt-get', ['--version']))) throw new SetupError('This machine has no apt-get.');
  // A package fits only one release and architecture, and machines that differ in these may share a home folder.
  const release = createHash('sha256').update(await readFile('/etc/os-release'));
  return cached(`${name}-${process.arch}-${release.digest('hex').slice(0, 8)}`, async (root, scratch) => {
    progress(`Fetching the system's ${name} package (first use only)`);
    const apt = await Apt.in(scratch);
    await download(apt);
    for (const file of await readdir(apt.archives)) {
      if (file.endsWith('.deb')) await run('dpkg-deb', ['--extract', join(apt.archives, file), root]);
    }
    await redirectLinks(root);
    await check(root);
  });
}

/**
 * Packages link to their own files by absolute paths: a JDK finds its settings through links into /etc. This points
 * each such link at the file under `root`. The new links are relative, so `root` can be renamed afterwards.
 */
export async function redirectLinks(root: string, folder = root): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await redirectLinks(root, path);
    if (!entry.isSymbolicLink()) continue;
    const target = await readlink(path);
    if (!isAbsolute(target) || !(await lstat(join(root, target)).catch(() => undefined))) continue;
    await unlink(path);
    await symlink(relative(dirname(path), join(root, target)), path);
  }
}

async function programIn(root: string, program: string): Promise<Unpacked> {
  const libraries: string[] = [];
  for (const parent of [join(root, 'usr/lib'), join(root, 'lib')].filter(existsSync)) {
    const perArchitecture = (await readdir(parent)).filter((name) => name.includes('-linux-'));
    libraries.push(parent, ...perArchitecture.map((name) => join(parent, name)));
  }
  return { command: join(root, 'usr/bin', program), env: { LD_LIBRARY_PATH: libraries.join(delimiter) } };
}
