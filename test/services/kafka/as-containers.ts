import type { StartedTestContainer } from 'testcontainers';
import { progress } from '../system/commands.js';
import { containerName, ServerContainer } from '../system/container.js';
import { engine, isContainerRunning } from '../system/docker.js';
import { LOOPBACK } from '../system/ports.js';
import type { Resources } from '../system/resources.js';
import type { KafkaNode } from './node.js';
import {
  controllerIds,
  KAFKA_HEAP,
  KAFKA_READY,
  KAFKA_VERSION,
  newClusterId,
  nodeSettings,
  toProperties,
  type Settings,
} from './settings.js';

const IMAGE = `apache/kafka:${KAFKA_VERSION}`;
const FILE = '/tmp/server.properties';

/** Prepares one container for each port. Clients use the published ports, and brokers a network of their own. */
export async function kafkaContainers(
  ports: number[],
  overrides: Settings,
  resources: Resources,
): Promise<KafkaNode[]> {
  progress(`Using Docker, which pulls ${IMAGE} on first use`);
  const network = containerName('kafka');
  resources.add({ kind: 'network', name: network });
  await (await engine()).network.create({ Name: network, Driver: 'bridge' });

  // Kafka's own scripts in place of the image's, so that settings keep the names they have outside Docker.
  const script =
    `/opt/kafka/bin/kafka-storage.sh format --ignore-formatted --cluster-id ${newClusterId()} --config ${FILE} && ` +
    `exec /opt/kafka/bin/kafka-server-start.sh ${FILE}`;

  const controllers = controllerIds(ports.length);
  return ports.map((port, index) => {
    const id = index + 1;
    const name = `${network}-${id}`;
    const settings: Settings = {
      ...nodeSettings(id, ports.length),
      listeners: `PLAINTEXT://:9092,INTERNAL://:9094${controllers.includes(id) ? `,CONTROLLER://${name}:9093` : ''}`,
      'advertised.listeners': `PLAINTEXT://${LOOPBACK}:${port},INTERNAL://${name}:9094`,
      'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT',
      'inter.broker.listener.name': 'INTERNAL',
      'controller.quorum.voters': controllers.map((voter) => `${voter}@${network}-${voter}:9093`).join(),
      'log.dirs': '/tmp/data',
      ...overrides,
    };
    const spec = { name, image: IMAGE, port: { container: 9092, host: port }, ready: KAFKA_READY };
    const container = new ServerContainer(spec, resources)
      .withNetworkMode(network)
      .withCopyContentToContainer([{ content: toProperties(settings), target: FILE, mode: 0o644 }])
      .withEnvironment({ KAFKA_HEAP_OPTS: KAFKA_HEAP.join(' '), LOG_DIR: '/tmp/logs' })
      .withEntrypoint(['sh', '-c'])
      .withCommand([script]);
    let started: StartedTestContainer | undefined;
    return {
      async start() {
        if (started) await started.restart();
        else started = await container.start();
      },
      async kill() {
        if (!(await isContainerRunning(name))) return;
        const running = (await engine()).container.getById(name);
        await running.kill({ signal: 'SIGKILL' });
        await running.wait();
      },
    };
  });
}
