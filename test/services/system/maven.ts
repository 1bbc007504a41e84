import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.js';
import { progress, run, SetupError, tryRun } from './commands.js';

const PLUGIN = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1';

export const INSTALL_JAVA = `Install Java 17 or later and Maven:
  Debian, Ubuntu   sudo apt-get install default-jdk-headless maven
  Fedora           sudo dnf install java-latest-openjdk-devel maven
  macOS            brew install openjdk maven`;

/** A folder with the jars that a POM needs at run time. They are fetched on first use, and again when it changes. */
export async function jarsOf(name: string, pomFile: string | URL, properties: string[] = []): Promise<string> {
  const pom = await readFile(pomFile);
  const digest = createHash('sha256').update(pom).digest('hex').slice(0, 8);
  return cached(`${name}-${digest}`, async (folder, scratch) => {
    progress(`Fetching ${name} with Maven (first use only)`);
    await writeFile(join(scratch, 'pom.xml'), pom);
    await maven('copy-dependencies', [...properties, '-DincludeScope=runtime'], folder, scratch);
  });
}

/** Fetches one artifact, `group:name:version[:type:classifier]`, into `folder`. */
export function copyArtifact(artifact: string, folder: string, scratch: string): Promise<void> {
  return maven('copy', [`-Dartifact=${artifact}`], folder, scratch);
}

async function maven(goal: string, properties: string[], folder: string, scratch: string): Promise<void> {
  if ((await tryRun('mvn', ['--version'])) === undefined)
    throw new SetupError(`Jars are fetched with Maven, but \`mvn\` does not run here. ${INSTALL_JAVA}`);
  // Maven's shared repository is not safe against two downloads at once.
  const places = [`-DoutputDirectory=${folder}`, `-Dmaven.repo.local=${join(scratch, 'repository')}`];
  const options = ['--batch-mode', '--quiet', '--strict-checksums', ...properties, ...places];
  await run('mvn', [...options, `${PLUGIN}:${goal}`], { cwd: scratch });
}
