import type { LinkRef, Manifest } from '../../plan/manifest.js';

/** One plan of a job, with topics and Redis keys of its own. A job gets a new one when it is rescaled, upgraded or restored. */
export interface Generation {
  /** Empty for a job's first, unless the job was reset. */
  readonly generation: string;
  readonly manifest: Manifest;
}

export interface CurrentGeneration extends Generation {
  /** The same for all generations of a job, and kept in Redis too, which ties that Redis to this Kafka. */
  readonly jobId: string;
  /** The inputs that have records which were in transit when the generation before it stopped. */
  readonly carried: readonly LinkRef[];
}

/** Tells a generation from all others, also from those of a job that had the same name before a reset. */
export function generationTag({ jobId, generation }: CurrentGeneration): string {
  return `${jobId}/${generation}`;
}
