import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../../services/system/cache.js';
import { progress, run, SetupError, tryRun } from '../../services/system/commands.js';

const COPY_DEPENDENCIES = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

/** A value for `java -cp` with this release of Flink and its test harness. Maven fetches the jars on first use. */
export async function flinkClasspath(version: string): Promise<string> {
  await requireTool('javac');
  const pom = await readFile(new URL('pom.xml', import.meta.url));
  const digest = createHash('sha256').update(pom).digest('hex').slice(0, 8);
  const jars = await cached(`flink-conformance-${version}-${digest}`, async (folder, scratch) => {
    await requireTool('mvn');
    progress(`Fetching Flink ${version} with Maven (first use only)`);
    await writeFile(join(scratch, 'pom.xml'), pom);
    const properties = [
      `-Dflink.version=${version}`,
      `-DoutputDirectory=${folder}`,
      '-DincludeScope=runtime',
      // Maven's shared repository is not safe against two downloads at once.
      `-Dmaven.repo.local=${join(scratch, 'repository')}`,
    ];
    await run('mvn', ['--batch-mode', '--quiet', '--strict-checksums', ...properties, COPY_DEPENDENCIES], {
      cwd: scratch,
    });
  });
  return join(jars, '*');
}

async function requireTool(command: string): Promise<void> {
  if ((await tryRun(command, ['--version'])) !== undefined) return;
  throw new SetupError(`Running Flink takes a JDK, 17 or later, and Maven, but \`${command}\` does not run here.`);
}
