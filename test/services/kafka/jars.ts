import { readdir } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { forbidInUnitTests } from '../guard.js';
import { run } from '../system/commands.js';
import { jdkProgram } from '../system/java.js';
import { jarsOf } from '../system/maven.js';
import { KAFKA_VERSION } from './settings.js';

/** A value for `java -cp` with the broker and the Java client. Maven fetches the jars on first use. */
export function kafkaClasspath(): Promise<string> {
  return classpathOf('pom.xml');
}

/** Runs what `kafka-consumer-groups.sh` does, and gives all that it printed. */
export async function consumerGroupsTool(args: string[]): Promise<string> {
  const env = { ...process.env, CLASSPATH: [await kafkaClasspath(), await classpathOf('tools.xml')].join(delimiter) };
  const options = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Dorg.slf4j.simpleLogger.defaultLogLevel=error'];
  return run(
    await jdkProgram('java'),
    [...options, 'org.apache.kafka.tools.consumer.group.ConsumerGroupCommand', ...args],
    { env },
  );
}

async function classpathOf(pomFile: string): Promise<string> {
  forbidInUnitTests("Kafka's jars");
  const jars = await jarsOf(`kafka-${KAFKA_VERSION}`, new URL(pomFile, import.meta.url), [
    `-Dkafka.version=${KAFKA_VERSION}`,
  ]);
  return (await readdir(jars)).map((jar) => join(jars, jar)).join(delimiter);
}
