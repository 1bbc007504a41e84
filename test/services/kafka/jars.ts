import { readdir } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { run, SetupError, tryRun } from '../system/commands.js';
import { INSTALL_JAVA, jarsOf } from '../system/maven.js';
import { KAFKA_VERSION } from './settings.js';

const INSTALL = `${INSTALL_JAVA}
A running Docker engine does instead for the broker, but not for the tests that run Kafka's Java client.`;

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
  const jars = await jarsOf(`kafka-${KAFKA_VERSION}`, new URL(pomFile, import.meta.url), [
    `-Dkafka.version=${KAFKA_VERSION}`,
  ]);
  return (await readdir(jars)).map((jar) => join(jars, jar)).join(delimiter);
}

async function requireJava(): Promise<void> {
  const version = /version "([^"]+)"/.exec((await tryRun('java', ['-version'])) ?? '')?.[1];
  if (version !== undefined && parseInt(version) >= 17) return;
  const found = version === undefined ? '`java` does not run here' : `\`java\` is version ${version}`;
  throw new SetupError(`Kafka ${KAFKA_VERSION} needs Java 17 or later, but ${found}. ${INSTALL}`);
}
