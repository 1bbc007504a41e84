/** One broker's port and data, served by a process or by a container. */
export interface KafkaNode {
  /** Resolves when it takes requests. */
  start(): Promise<void>;
  /** Does nothing if it is not running. */
  kill(): Promise<void>;
}
