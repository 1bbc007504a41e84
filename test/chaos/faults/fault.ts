import type { Random } from '../../conformance/random.js';
import type { Rig } from '../rig/rig.js';

/** One kind of failure that a chaos run injects. */
export interface Fault {
  readonly kind: string;
  /** How many of a full run's faults are of this kind. */
  readonly share: number;
  /** Whether the short round (short-round.long.test.ts) includes this fault. */
  readonly quick?: boolean;
  readonly needs?: 'three brokers' | 'whole journals';
  /**
   * Injects the fault, checks that it took effect, and returns a description. `turn` is the number of earlier faults of
   * this kind. The servers must work again afterwards. The caller replaces any missing workers.
   */
  strike(rig: Rig, random: Random, turn: number): Promise<string>;
}

export function ensure(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new Error(otherwise);
}
