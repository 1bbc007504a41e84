import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run } from '../system/commands.js';
import { startDaemon } from '../system/daemon.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import type { Resources } from '../system/resources.js';
import { kafkaClasspath } from './jars.js';
import { KAFKA_HEAP, KAFKA_READY, newClusterId, nodeSettings, toProperties, type Settings } from './settings.js';

const JVM_OPTIONS = [
  '-XX:+UseSerialGC',
  // A killed JVM would leave its performance counters in the temporary folder.
  '-XX:-UsePerfData',
  '-Djava.net.preferIPv4Stack=true',
  '-Dorg.slf4j.simpleLogger.showDateTime=true',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
];

/** Starts one JVM for each port. */
export async function startKafkaProcesses(ports: number[], overrides: Settings, resources: Resources): Promise<void> {
  const env = { CLASSPATH: await kafkaClasspath() };
  const clusterId = newClusterId();
  const controller = `${LOOPBACK}:${await freePort()}`;

  // One after another, because the others give up if node 1, the controller, is slow to appear.
  for (const [index, port] of ports.entries()) {
    const id = index + 1;
    const folder = await resources.folder('kafka');
    const listener = `PLAINTEXT://${LOOPBACK}:${port}`;
    const settings: Settings = {
      ...nodeSettings(id, ports.length),
      listeners: id === 1 ? `${listener},CONTROLLER://${controller}` : listener,
      'advertised.listeners': listener,
      'controller.quorum.voters': `1@${controller}`,
      'log.dirs': 'data',
      ...overrides,
    };
    const file = join(folder, 'server.properties');
    await writeFile(file, toProperties(settings));

    const format = ['kafka.tools.StorageTool', 'format', '--cluster-id', clusterId, '--config', file];
    await run('java', [...JVM_OPTIONS, '-XX:TieredStopAtLevel=1', ...format], {
      cwd: folder,
      env: { ...process.env, ...env },
    });

    // The compression codecs unpack their native libraries into the temporary folder.
    const args = [...JVM_OPTIONS, ...KAFKA_HEAP, `-Djava.io.tmpdir=${folder}`, 'kafka.Kafka', file];
    const logFile = join(folder, 'kafka.log');
    await startDaemon({ name: 'Kafka', command: 'java', args, env, logFile, ready: KAFKA_READY }, resources);
  }
}
