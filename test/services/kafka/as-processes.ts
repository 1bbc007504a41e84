import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run } from '../system/commands.js';
import { startDaemon } from '../system/daemon.js';
import { jdkProgram } from '../system/java.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import { endProcess, type ProcessId } from '../system/processes.js';
import type { Resources } from '../system/resources.js';
import { kafkaClasspath } from './jars.js';
import type { KafkaNode } from './node.js';
import {
  controllerIds,
  KAFKA_HEAP,
  KAFKA_READY,
  newClusterId,
  nodeSettings,
  toProperties,
  type Settings,
} from './settings.js';

const JVM_OPTIONS = [
  '-XX:+UseSerialGC',
  // A killed JVM would leave its performance counters in the temporary folder.
  '-XX:-UsePerfData',
  '-Djava.net.preferIPv4Stack=true',
  '-Dorg.slf4j.simpleLogger.showDateTime=true',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
  '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
];
/** Makes a JVM start on far less CPU, at the cost of its top speed. */
const QUICK_START = '-XX:TieredStopAtLevel=1';

/** Prepares one JVM for each port. */
export async function kafkaProcesses(ports: number[], overrides: Settings, resources: Resources): Promise<KafkaNode[]> {
  const java = await jdkProgram('java');
  const env = { CLASSPATH: await kafkaClasspath() };
  const clusterId = newClusterId();
  const controllers = new Map<number, string>();
  for (const id of controllerIds(ports.length)) controllers.set(id, `${LOOPBACK}:${await freePort()}`);

  const nodes: KafkaNode[] = [];
  for (const [index, port] of ports.entries()) {
    const id = index + 1;
    const folder = await resources.folder('kafka');
    const listener = `PLAINTEXT://${LOOPBACK}:${port}`;
    const settings: Settings = {
      ...nodeSettings(id, ports.length),
      listeners: controllers.has(id) ? `${listener},CONTROLLER://${controllers.get(id)}` : listener,
      'advertised.listeners': listener,
      'controller.quorum.voters': [...controllers].map(([voter, address]) => `${voter}@${address}`).join(),
      'log.dirs': 'data',
      ...overrides,
    };
    const file = join(folder, 'server.properties');
    await writeFile(file, toProperties(settings));

    const format = ['kafka.tools.StorageTool', 'format', '--cluster-id', clusterId, '--config', file];
    const options = [...JVM_OPTIONS, ...KAFKA_HEAP, ...(ports.length > 1 ? [QUICK_START] : [])];
    // The compression codecs unpack their native libraries into the temporary folder.
    const args = [...options, `-Djava.io.tmpdir=${folder}`, 'kafka.Kafka', file];
    const logFile = join(folder, 'kafka.log');
    let running: ProcessId | undefined;
    nodes.push({
      async start() {
        if (running === undefined) {
          await run(java, [...JVM_OPTIONS, QUICK_START, ...format], { cwd: folder, env: { ...process.env, ...env } });
        }
        running = await startDaemon(
          { name: 'Kafka', command: java, args, env, logFile, ready: KAFKA_READY },
          resources,
        );
      },
      async kill() {
        if (running !== undefined) await endProcess(running);
      },
    });
  }
  return nodes;
}
