import { inCheckout, NodeProcess } from '../../service/keyshed-process.js';
import { type JobCommand, ON_KAFKA } from '../../service/on-kafka.js';

/** `pause` waits after the Kafka commit until standard input ends. At the others the process kills itself. */
export type Point =
  | 'pause'
  | 'before the Kafka commit'
  | 'after the Kafka commit'
  | 'between two key groups in Redis'
  | 'between the key groups and the checkpoint record in Redis'
  | 'before it hears that Redis has the checkpoint record';

/** The stage of which one task is interrupted. */
export interface Victim {
  stage: string;
  /** Their partitions in the job's journal. */
  tasks: number[];
  keyed: boolean;
}

export interface InterruptedCheckpoint {
  task: number;
  number: number;
  changes: { group: number; version: number }[];
}

export const FILE_READER: Victim = { stage: 'source-1', tasks: [1], keyed: false };

/** Interrupts a checkpoint in the middle of the input that has output and, in a keyed stage, changes to several key groups. */
export function runInterrupted(command: JobCommand, victim: Victim, point: Point): NodeProcess {
  const interruption = JSON.stringify({ ...command, ...victim, point });
  return new NodeProcess(inCheckout('test/jobs/support/interrupted-job.mjs'), [interruption], ON_KAFKA);
}
