import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { progress, run } from '../../services/system/commands.js';
import { jdkProgram } from '../../services/system/java.js';
import type { Case, Kind, Output } from '../case.js';
import { parse, stringify } from '../wire.js';
import { flinkClasspath } from './jars.js';

/** The Flink versions, by the name of the folder that holds their pipelines. */
const VERSIONS = { current: '2.2.1', legacy: '1.20.5' };
type Release = keyof typeof VERSIONS;

const JVM_OPTIONS = [
  '-Xmx1500m',
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-XX:-UsePerfData',
  '--add-opens=java.base/java.lang=ALL-UNNAMED',
  '--add-opens=java.base/java.util=ALL-UNNAMED',
];

const releaseOf = (kind: Kind): Release => (kind.runner === 'legacy' ? 'legacy' : 'current');

export const flinkVersionOf = (kind: Kind): string => VERSIONS[releaseOf(kind)];

/** Runs the cases in Flink and returns their outputs. It starts one JVM for each Flink version, one after the other. */
export async function runInFlink(cases: readonly Case[]): Promise<Map<Case, Output[]>> {
  const results = new Map<Case, Output[]>();
  for (const release of ['current', 'legacy'] as const) {
    const share = cases.filter(({ kind }) => releaseOf(kind) === release);
    if (share.length === 0) continue;
    const folder = await mkdtemp(join(tmpdir(), 'keyshed-conformance-'));
    try {
      const lines = await runRelease(release, share, folder);
      share.forEach((each, index) => results.set(each, parse(lines[index]!)));
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
  return results;
}

async function runRelease(release: Release, cases: readonly Case[], folder: string): Promise<string[]> {
  const classpath = [folder, await flinkClasspath(VERSIONS[release])].join(delimiter);
  progress(`Running ${cases.length} cases in Flink ${VERSIONS[release]}`);
  const sources = [...(await filesIn('shared')), ...(await filesIn(release))];
  await run(await jdkProgram('javac'), ['-proc:none', '-nowarn', '-cp', classpath, '-d', folder, ...sources]);

  const [input, output] = [join(folder, 'cases.json'), join(folder, 'outputs.jsonl')];
  const orders = cases.map(({ kind, params, script }) => ({
    pipeline: kind.pipeline,
    harness: kind.runner === 'harness',
    params,
    script,
  }));
  await writeFile(input, stringify(orders));
  await run(await jdkProgram('java'), [
    ...JVM_OPTIONS,
    `-Djava.io.tmpdir=${folder}`,
    '-cp',
    classpath,
    'Main',
    input,
    output,
  ]);
  return (await readFile(output, 'utf8')).split('\n');
}

async function filesIn(name: string): Promise<string[]> {
  const folder = fileURLToPath(new URL(name, import.meta.url));
  return (await readdir(folder)).map((file) => join(folder, file));
}
