import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { forbidInUnitTests } from '../guard.js';
import { run, SetupError, tryRun } from './commands.js';
import { type Apt, unpackPackages } from './debian.js';

/** Kafka 4's broker runs on nothing older. */
const OLDEST_VERSION = 17;

export const INSTALL_JAVA = `Install a JDK of version ${OLDEST_VERSION} or later, and Maven:
  Debian, Ubuntu   sudo apt-get install default-jdk-headless maven
  Fedora           sudo dnf install java-latest-openjdk-devel maven
  macOS            brew install openjdk maven`;

export interface Jdk {
  /** A value for JAVA_HOME. */
  home: string;
  /** Whether it is Debian's package in our cache, and not one that the machine has installed. */
  unpacked: boolean;
}

let found: Promise<Jdk> | undefined;

/** The JDK in JAVA_HOME, or else the one on the PATH, or else Debian's, which the first call on a machine downloads. */
export function jdk(): Promise<Jdk> {
  forbidInUnitTests('Java');
  return (found ??= findJdk());
}

/** The full path of a program of the JDK. Start Java only through this, because the PATH may have none. */
export async function jdkProgram(name: 'java' | 'javac'): Promise<string> {
  return join((await jdk()).home, 'bin', name);
}

async function findJdk(): Promise<Jdk> {
  const { JAVA_HOME } = process.env;
  for (const java of [...(JAVA_HOME ? [join(JAVA_HOME, 'bin/java')] : []), 'java']) {
    const home = await homeIfSuitable(java);
    if (home) return { home, unpacked: false };
  }
  try {
    return { home: await homeIn(await unpackPackages('jdk', jdkPackages, checkJdk)), unpacked: true };
  } catch (error) {
    throw new SetupError(
      `Found no JDK of version ${OLDEST_VERSION} or later (a JRE is not enough, because tests compile Java), ` +
        `and could not get Debian's package: ${(error as Error).message}\n${INSTALL_JAVA}`,
    );
  }
}

/** The home of this `java` command, if it runs, is new enough and has a compiler. */
export async function homeIfSuitable(java: string): Promise<string | undefined> {
  const properties = (await tryRun(java, ['-XshowSettings:properties', '-version'])) ?? '';
  const home = /^\s*java\.home = (.+)$/m.exec(properties)?.[1];
  // Java 8 calls itself 1.8, which is read as 1.
  const version = Number(/^\s*java\.specification\.version = (\d+)/m.exec(properties)?.[1]);
  return home && version >= OLDEST_VERSION && existsSync(join(home, 'bin/javac')) ? home : undefined;
}

/**
 * The oldest JDK that will do; `default-jdk` is too old on some releases. The JRE is taken even if the machine has it,
 * because both must lie in one folder. Their other dependencies serve fonts, sound, printing and smart cards.
 */
async function jdkPackages(apt: Apt): Promise<string[]> {
  const versions = (await apt.namesStartingWith('openjdk-'))
    .map((name) => Number(/^openjdk-(\d+)-jdk-headless$/.exec(name)?.[1]))
    .filter((version) => version >= OLDEST_VERSION);
  if (versions.length === 0) throw new SetupError('apt offers no such JDK.');
  return ['jre', 'jdk'].map((part) => `openjdk-${Math.min(...versions)}-${part}-headless`);
}

async function checkJdk(root: string): Promise<void> {
  await run(join(await homeIn(root), 'bin/javac'), ['--version']);
}

async function homeIn(root: string): Promise<string> {
  const parent = join(root, 'usr/lib/jvm');
  const name = (await readdir(parent)).find((each) => /^java-\d+-openjdk/.test(each));
  if (!name) throw new SetupError(`The packages have no JDK in ${parent}.`);
  return join(parent, name);
}
