import { createHash } from 'node:crypto';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { cached } from '../system/cache.js';
import { progress, run, SetupError, tryRun } from '../system/commands.js';
import { KAFKA_VERSION } from './settings.js';

const INSTALL = `Install Java 17 or later and Maven:
  Debian, Ubuntu   sudo apt-get install default-jdk-headless maven
  Fedora           sudo dnf install java-latest-openjdk-devel maven
  macOS            brew install openjdk maven
A running Docker engine does instead for the broker, but not for the tests that run Kafka's Java client.`;

const COPY_DEPENDENCIES = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

/** A value for `java -cp` with the broker and the Java client. Maven fetches the jars on first use. */
export function kafkaClasspath(): Promise<string> {
  return classpathOf('pom.xml');
}

/** Runs what `kafka-consumer-groups.sh` does, and gives all that it printed. */
export async function consumerGroupsTool(args: string[]): Promise<string> {
  const env = { ...process.env, CLASSPATH: [await kafkaClasspath(), await classpathOf('tools.xml')].join(delimiter) };
  const options = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Dorg.slf4j.simpleLogger.defaultLogLevel=error'];
  return run('java', [...options, 'org.apache.kafka.tools.consumer.group.ConsumerGroupCommand', ...args], { env });
}

async function classpathOf(pomFile: string): Promise<string> {
  await requireJava();
  const pom = await readFile(new URL(pomFile, import.meta.url));
  const digest = createHash('sha256').update(pom).digest('hex').slice(0, 8);
  const jars = await cached(`kafka-${KAFKA_VERSION}-${digest}`, async (folder, scratch) => {
    if ((await tryRun('mvn', ['--version'])) === undefined) {
      throw new SetupError(`Kafka's jars are fetched with Maven, but \`mvn\` does not run here. ${INSTALL}`);
    }
    progress(`Fetching Kafka ${KAFKA_VERSION} with Maven (first use only)`);
    await writeFile(join(scratch, 'pom.xml'), pom);
    const properties = [
      `-Dkafka.version=${KAFKA_VERSION}`,
      `-DoutputDirectory=${folder}`,
      '-DincludeScope=runtime',
      // Maven's shared repository is not safe against two downloads at once.
      `-Dmaven.repo.local=${join(scratch, 'repository')}`,
    ];
    await run('mvn', ['--batch-mode', '--quiet', '--strict-checksums', ...properties, COPY_DEPENDENCIES], {
      cwd: scratch,
    });
  });
  return (await readdir(jars)).map((jar) => join(jars, jar)).join(delimiter);
}

async function requireJava(): Promise<void> {
  const version = /version "([^"]+)"/.exec((await tryRun('java', ['-version'])) ?? '')?.[1];
  if (version !== undefined && parseInt(version) >= 17) return;
  const found = version === undefined ? '`java` does not run here' : `\`java\` is version ${version}`;
  throw new SetupError(`Kafka ${KAFKA_VERSION} needs Java 17 or later, but ${found}. ${INSTALL}`);
}
