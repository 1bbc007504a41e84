import { join } from 'node:path';
import { jarsOf } from '../../services/system/maven.js';

/** A value for `java -cp` with this release of Flink and its test harness. */
export async function flinkClasspath(version: string): Promise<string> {
  const pom = new URL('pom.xml', import.meta.url);
  return join(await jarsOf(`flink-conformance-${version}`, pom, [`-Dflink.version=${version}`]), '*');
}
