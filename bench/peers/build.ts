import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached } from '../../test/services/system/cache.js';
import { run } from '../../test/services/system/commands.js';
import { jdkProgram } from '../../test/services/system/java.js';
import { jarsOf } from '../../test/services/system/maven.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));

export type Peer = 'flink' | 'streams';

async function digestOf(files: string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const file of files) hash.update(await readFile(file));
  return hash.digest('hex').slice(0, 8);
}

/**
 * Returns the `java -cp` value for a peer: its jars and its compiled jobs. The jobs are compiled again if they have
 * changed.
 */
export async function classpathOf(peer: Peer): Promise<string> {
  const jars = join(await jarsOf(`bench-${peer}`, join(HERE, peer, 'pom.xml')), '*');
  const sources: string[] = [];
  for (const folder of [join(HERE, 'shared'), join(HERE, peer)])
    for (const file of await readdir(folder)) if (file.endsWith('.java')) sources.push(join(folder, file));
  const classes = await cached(`bench-${peer}-classes-${await digestOf(sources)}`, async (folder) => {
    await run(await jdkProgram('javac'), [
      '-J-XX:TieredStopAtLevel=1',
      '-proc:none',
      '-cp',
      jars,
      '-d',
      folder,
      ...sources,
    ]);
  });
  return [classes, jars].join(delimiter);
}
