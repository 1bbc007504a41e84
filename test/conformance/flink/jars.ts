import { join } from 'node:path';
import { SetupError, tryRun } from '../../services/system/commands.js';
import { INSTALL_JAVA, jarsOf } from '../../services/system/maven.js';

/** A value for `java -cp` with this release of Flink and its test harness. */
export async function flinkClasspath(version: string): Promise<string> {
  if ((await tryRun('javac', ['--version'])) === undefined)
    throw new SetupError(`Running Flink takes a JDK, but \`javac\` does not run here. ${INSTALL_JAVA}`);
  const pom = new URL('pom.xml', import.meta.url);
  return join(await jarsOf(`flink-conformance-${version}`, pom, [`-Dflink.version=${version}`]), '*');
}
