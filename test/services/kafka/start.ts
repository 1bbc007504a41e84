import { useDocker } from '../system/docker.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import { Resources } from '../system/resources.js';
import { startKafkaProcesses } from './as-processes.js';
import type { Settings } from './settings.js';

export interface KafkaOptions {
  /** The number of brokers, 1 by default. Each takes some seconds to start. */
  brokers?: number;
  /** Broker settings by Kafka's names, on top of the usual ones. */
  settings?: Settings;
}

export interface Kafka {
  /** `host:port` of node 1, node 2 and so on. */
  brokers: string[];
  /** Stops the cluster and removes its data. */
  stop(): Promise<void>;
}

/** Starts a private Kafka cluster on free loopback ports. */
export function startKafka({ brokers = 1, settings = {} }: KafkaOptions = {}): Promise<Kafka> {
  return Resources.acquire(async (resources) => {
    const ports = await Promise.all(Array.from({ length: brokers }, freePort));
    const start = (await useDocker()) ? (await import('./as-containers.js')).startKafkaContainers : startKafkaProcesses;
    await start(ports, settings, resources);
    return { brokers: ports.map((port) => `${LOOPBACK}:${port}`), stop: () => resources.release() };
  });
}
