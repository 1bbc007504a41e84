import type { Random } from '../conformance/random.js';
import { BROKER_FAULTS } from './faults/brokers.js';
import { CONNECTION_FAULTS } from './faults/connections.js';
import type { Fault } from './faults/fault.js';
import { IDLENESS_FAULTS } from './faults/idleness.js';
import { OPERATION_FAULTS } from './faults/operations.js';
import { REDIS_FAULTS } from './faults/redis.js';
import { WORKER_FAULTS } from './faults/workers.js';

export const FAULTS = [
  ...WORKER_FAULTS,
  ...CONNECTION_FAULTS,
  ...BROKER_FAULTS,
  ...REDIS_FAULTS,
  ...OPERATION_FAULTS,
  ...IDLENESS_FAULTS,
];

/**
 * Picks `count` faults in a random order: first one of each kind, if `count` allows, and the rest in proportion to
 * their shares.
 */
export function schedule(kinds: readonly Fault[], count: number, random: Random): Fault[] {
  const dealt = new Map(kinds.map((fault) => [fault, 0]));
  const served = (fault: Fault): number => dealt.get(fault)! / fault.share;
  const placed = Array.from({ length: count }, () => {
    const fault = kinds.reduce((neediest, other) => (served(other) < served(neediest) ? other : neediest));
    dealt.set(fault, dealt.get(fault)! + 1);
    // Faults that need untrimmed journals come early, so that the rest of the run can test journals that are being
    // trimmed.
    return { fault, place: random.int(0, fault.needs === 'whole journals' ? 400_000 : 1_000_000) };
  });
  return placed.sort((a, b) => a.place - b.place).map(({ fault }) => fault);
}
