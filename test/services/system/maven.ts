import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { fileURLToPath } from 'node:url';
import { cached } from './cache.js';
import { progress, run, SetupError, tryRun } from './commands.js';
import { type Apt, unpackPackages } from './debian.js';
import { INSTALL_JAVA, jdk, jdkProgram } from './java.js';

const PLUGIN = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1';
const SYSTEM_AUTHORITIES = '/etc/ssl/certs/ca-certificates.crt';

/** A folder with the jars that a POM needs at run time. They are fetched on first use, and again when the POM changes. */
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
  const { home, unpacked } = await jdk();
  const env: NodeJS.ProcessEnv = { ...process.env, JAVA_HOME: home };
  const command = await mavenCommand(env);
  if (unpacked) env.MAVEN_OPTS = `-Djavax.net.ssl.trustStore=${await trustStoreIn(scratch)} ${env.MAVEN_OPTS ?? ''}`;
  // Each run has a local repository of its own, because the shared one in ~/.m2 is not safe against two runs at once.
  const places = [`-DoutputDirectory=${folder}`, `-Dmaven.repo.local=${join(scratch, 'repository')}`];
  const options = ['--batch-mode', '--quiet', '--strict-checksums', ...properties, ...places];
  await run(command, [...options, `${PLUGIN}:${goal}`], { cwd: scratch, env });
}

/** The `mvn` on the PATH, or else Debian's, unpacked into the cache. */
async function mavenCommand(env: NodeJS.ProcessEnv): Promise<string> {
  if ((await tryRun('mvn', ['--version'], { env })) !== undefined) return 'mvn';
  const commandIn = (root: string): string => join(root, 'usr/share/maven/bin/mvn');
  try {
    return commandIn(
      await unpackPackages('maven', mavenPackages, (root) => run(commandIn(root), ['--version'], { env })),
    );
  } catch (error) {
    throw new SetupError(
      `Found no Maven, and could not get Debian's package: ${(error as Error).message}\n${INSTALL_JAVA}`,
    );
  }
}

/** Maven finds its libraries by relative links, so they are taken even if the machine has them installed. */
async function mavenPackages(apt: Apt): Promise<string[]> {
  return (await apt.withDependencies('maven')).filter((name) => /^(maven|lib.*-java)$/.test(name));
}

/**
 * Debian makes Java's list of trusted authorities when a JDK is installed, so an unpacked JDK has none and could not
 * download over HTTPS. This makes one from the system's list, or from Node's if the system has none. The name that it
 * returns is relative to `folder`, because MAVEN_OPTS cannot hold a path with spaces.
 */
async function trustStoreIn(folder: string): Promise<string> {
  const [pem, store] = ['authorities.pem', 'authorities.jks'];
  await writeFile(join(folder, pem), await readFile(SYSTEM_AUTHORITIES).catch(() => rootCertificates.join('\n')));
  const program = fileURLToPath(new URL('TrustStore.java', import.meta.url));
  await run(await jdkProgram('java'), [program, pem, store], { cwd: folder });
  return store;
}
