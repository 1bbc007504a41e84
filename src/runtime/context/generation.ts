import type { LinkRef, Manifest } from '../../plan/manifest.js';

/**
 * One plan of a job, with topics and Redis keys of its own. A job gets a new generation when it is rescaled, upgraded
 * or restored.
 */
export interface Generation {
  /**
   * The id that goes into the names of topics and Redis keys. It is empty for a job's first generation, unless the job
   * was reset.
   */
  readonly generation: string;
  readonly manifest: Manifest;
}

/** The generation that the job log names as the one to run. */
export interface CurrentGeneration extends Generation {
  /**
   * A job's id is the same for all its generations. It is stored in both Kafka and Redis, so that a Redis which belongs
   * to another Kafka cluster is noticed.
   */
  readonly jobId: string;
  /**
   * The operator inputs that have carried records: records that were still in an exchange when the previous generation
   * stopped.
   */
  readonly carried: readonly LinkRef[];
}

/** A string that identifies a generation, even among the generations of a job that had the same name before a reset. */
export function generationTag({ jobId, generation }: CurrentGeneration): string {
  return `${jobId}/${generation}`;
}
