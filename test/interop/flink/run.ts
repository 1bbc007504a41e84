import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brokers } from '../../services/addresses.js';
import { run } from '../../services/system/commands.js';
import { jdkProgram } from '../../services/system/java.js';
import { jarsOf } from '../../services/system/maven.js';

/** A pipeline of Interop.java. With `records` it writes them to the topic, and without it counts the topic's by key. */
export interface Pipeline {
  readonly topic: string;
  readonly keyType: string;
  readonly parallelism: number;
  readonly maxParallelism: number;
  readonly records?: readonly string[];
}

export interface Outcome {
  /** By topic: for each record read, its id and how many of its key the state had counted. */
  readonly counts: Record<string, [id: number, count: number][]>;
  /** The root cause of each job's failure, or null. */
  readonly failures: (string | null)[];
}

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

/** Runs the jobs one after another, in one JVM. Each has its pipelines side by side. */
export async function runInFlink(jobs: readonly (readonly Pipeline[])[]): Promise<Outcome> {
  const classpath = join(await jarsOf('flink-interop', here('pom.xml')), '*');
  const folder = await mkdtemp(join(tmpdir(), 'keyshed-flink-'));
  try {
    const [orders, outcome] = [join(folder, 'jobs.json'), join(folder, 'outcome.json')];
    await writeFile(orders, JSON.stringify(jobs));
    await run(await jdkProgram('javac'), [
      '-J-XX:TieredStopAtLevel=1',
      '-proc:none',
      '-cp',
      classpath,
      '-d',
      folder,
      here('Interop.java'),
    ]);
    const options = ['-Xmx1g', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', `-Djava.io.tmpdir=${folder}`];
    await run(await jdkProgram('java'), [...options, 'Interop', brokers.join(','), orders, outcome], {
      env: { ...process.env, CLASSPATH: [folder, classpath].join(delimiter) },
      timeout: 240_000,
    });
    return JSON.parse(await readFile(outcome, 'utf8')) as Outcome;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
