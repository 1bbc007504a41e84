import type { Random } from '../../conformance/random.js';
import type { Rig } from '../rig/rig.js';

export interface Fault {
  readonly kind: string;
  /** How many of a full run's faults are of this kind. */
  readonly share: number;
  /** Whether the short round has it. */
  readonly quick?: boolean;
  readonly needs?: 'three brokers' | 'whole journals';
  /**
   * Does the harm, makes sure that it was done, and says what happened. `turn` counts the earlier faults of this kind.
   * The servers work again afterwards, and the caller replaces missing workers.
   */
  strike(rig: Rig, random: Random, turn: number): Promise<string>;
}

export function ensure(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new Error(otherwise);
}
