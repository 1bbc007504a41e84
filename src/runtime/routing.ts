import { groupOfHash } from '../keys/key-groups.js';
import type { Exchange } from '../plan/plan.js';

/** Picks the receiving subtask for each record of one sender. */
export function routerOf({ link, receiver }: Exchange, sender: number): (value: unknown) => number {
  const { owners, parallelism } = receiver;
  if (link.partitioning.kind === 'hash') {
    const { select, type } = link.key!;
    return (value) => owners[groupOfHash(type.hash(select(value)), owners.length)]!;
  }
  let turn = sender;
  return () => turn++ % parallelism;
}
