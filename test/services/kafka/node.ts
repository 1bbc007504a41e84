/** One broker, as a process or a container. It keeps its port and its data when it is killed and started again. */
export interface KafkaNode {
  /** Resolves when it takes requests. */
  start(): Promise<void>;
  /** Does nothing if it is not running. */
  kill(): Promise<void>;
}
