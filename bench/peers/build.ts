import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached } from '../../test/services/system/cache.js';
import { progress, run } from '../../test/services/system/commands.js';

const COPY_DEPENDENCIES = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
const HERE = fileURLToPath(new URL('.', import.meta.url));

export type Peer = 'flink' | 'streams';

async function digestOf(files: string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const file of files) hash.update(await readFile(file));
  return hash.digest('hex').slice(0, 8);
}

async function jarsOf(peer: Peer): Promise<string> {
  const pom = join(HERE, peer, 'pom.xml');
  const folder = await cached(`bench-${peer}-${await digestOf([pom])}`, async (folder, scratch) => {
    progress(`Fetching the jars for bench/peers/${peer} with Maven (first use only)`);
    const properties = [`-DoutputDirectory=${folder}`, '-DincludeScope=runtime', `-Dmaven.repo.local=${scratch}/m2`];
    await run('mvn', ['--batch-mode', '--quiet', '--strict-checksums', '-f', pom, ...properties, COPY_DEPENDENCIES]);
  });
  return join(folder, '*');
}

/** A value for `java -cp` with a peer's jars and its jobs, which are compiled when they have changed. */
export async function classpathOf(peer: Peer): Promise<string> {
  const jars = await jarsOf(peer);
  const sources: string[] = [];
  for (const folder of [join(HERE, 'shared'), join(HERE, peer)])
    for (const file of await readdir(folder)) if (file.endsWith('.java')) sources.push(join(folder, file));
  const classes = await cached(`bench-${peer}-classes-${await digestOf(sources)}`, async (folder) => {
    await run('javac', ['-J-XX:TieredStopAtLevel=1', '-proc:none', '-cp', jars, '-d', folder, ...sources]);
  });
  return [classes, jars].join(delimiter);
}
