import { progress } from '../system/commands.js';
import { containerName, type Probe, ServerContainer } from '../system/container.js';
import { engine } from '../system/docker.js';
import { LOOPBACK } from '../system/ports.js';
import type { Resources } from '../system/resources.js';
import type { KafkaNode } from './node.js';
import {
  controllerIds,
  KAFKA_HEAP,
  KAFKA_VERSION,
  newClusterId,
  nodeSettings,
  toProperties,
  type Settings,
} from './settings.js';

const IMAGE = `apache/kafka:${KAFKA_VERSION}`;
const FILE = '/tmp/server.properties';
/** A restarted broker's container may get another IP address, and by default Java remembers the old one for 30 s. */
const FRESH_LOOKUPS = '-Dsun.net.inetaddr.ttl=1 -Dsun.net.inetaddr.negative.ttl=0';

/** An ApiVersions request: length 10, API key 18, version 0, correlation id 1, no client id. Any reply will do. */
const API_VERSIONS: Probe = { request: Buffer.from('0000000a0012000000000001ffff', 'hex'), isReady: () => true };

/** Prepares one container for each port. Clients use the published ports, and the brokers share a Docker network. */
export async function kafkaContainers(
  ports: number[],
  overrides: Settings,
  resources: Resources,
): Promise<KafkaNode[]> {
  progress(`Using Docker, which pulls ${IMAGE} on first use`);
  const network = containerName('kafka');
  resources.add({ kind: 'network', name: network });
  await (await engine()).network.create({ Name: network, Driver: 'bridge' });

  // The image's own start script takes settings as renamed environment variables. Kafka's scripts read a file, so both
  // routes can share their settings. `--ignore-formatted` keeps the data when the container is started again.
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
    const spec = { name, image: IMAGE, ports: [{ container: 9092, host: port }] };
    const container = new ServerContainer(spec, resources)
      .withNetworkMode(network)
      .withCopyContentToContainer([{ content: toProperties(settings), target: FILE, mode: 0o644 }])
      .withEnvironment({ KAFKA_HEAP_OPTS: KAFKA_HEAP.join(' '), KAFKA_OPTS: FRESH_LOOKUPS, LOG_DIR: '/tmp/logs' })
      .withEntrypoint(['sh', '-c'])
      .withCommand([script]);
    return {
      async start() {
        await container.start();
        await container.untilReady(port, API_VERSIONS);
      },
      kill: () => container.kill('SIGKILL'),
    };
  });
}
