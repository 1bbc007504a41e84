import { startByEitherRoute } from '../routes.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import { kafkaProcesses } from './as-processes.js';
import type { KafkaNode } from './node.js';
import type { Settings } from './settings.js';

export interface KafkaOptions {
  /**
   * The number of brokers, 1 by default. Each takes some seconds to start. From three on, topics have three replicas
   * of which two must be in sync, and the cluster outlives any one broker.
   */
  brokers?: number;
  /** Broker settings by Kafka's names, on top of the usual ones. */
  settings?: Settings;
}

export interface Kafka {
  /** `host:port` of node 1, node 2 and so on. */
  brokers: string[];
  /** Ends node `id` (from 1) with SIGKILL, and resolves when it is gone. Its data stays. */
  kill(id: number): Promise<void>;
  /** Starts node `id` again on its port and data, killing it first if it runs. Its replicas may still be behind. */
  restart(id: number): Promise<void>;
  /** Stops the cluster and removes its data. */
  stop(): Promise<void>;
}

/** Starts a private Kafka cluster on free loopback ports. */
export function startKafka({ brokers = 1, settings = {} }: KafkaOptions = {}): Promise<Kafka> {
  return startByEitherRoute('Kafka', async (route, resources) => {
    const ports = await Promise.all(Array.from({ length: brokers }, freePort));
    const prepare = route === 'docker' ? (await import('./as-containers.js')).kafkaContainers : kafkaProcesses;
    const nodes = await prepare(ports, settings, resources);
    // The nodes start together, because none is ready until a majority of the controllers are. If one fails, the
    // clean-up must wait for the others, or it would miss what they are still creating.
    const started = await Promise.allSettled(nodes.map((one) => one.start()));
    for (const one of started) if (one.status === 'rejected') throw one.reason;

    const node = (id: number): KafkaNode => {
      const found = nodes[id - 1];
      if (found === undefined) throw new RangeError(`The cluster has nodes 1 to ${brokers}, and no node ${id}.`);
      return found;
    };
    return {
      brokers: ports.map((port) => `${LOOPBACK}:${port}`),
      kill: async (id) => node(id).kill(),
      async restart(id) {
        await node(id).kill();
        await node(id).start();
      },
      stop: () => resources.release(),
    };
  });
}
