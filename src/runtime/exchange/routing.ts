import { KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import { groupOfHash, shareOf } from '../../keys/key-groups.js';
import type { Exchange } from '../../plan/plan.js';

/** A router's answer for a record that goes to every receiver. */
export const EVERY_RECEIVER = -1;

/** Whether this sender writes anything to this receiver, even if only watermarks. */
function isWired({ link, receiver: stage }: Exchange, sender: number, receiver: number): boolean {
  const { kind } = link.partitioning;
  if (kind !== 'forward' && kind !== 'rescale') return true;
  const firstSender = (of: number): number => shareOf(of, stage.parallelism, link.from.parallelism);
  return sender === firstSender(receiver) || (sender > firstSender(receiver) && sender < firstSender(receiver + 1));
}

/** The sending subtasks that write to this receiver. */
export function sendersOf(exchange: Exchange, receiver: number): number[] {
  return [...Array(exchange.link.from.parallelism).keys()].filter((sender) => isWired(exchange, sender, receiver));
}

/** The receiving subtasks that this sender writes to. */
export function receiversOf(exchange: Exchange, sender: number): number[] {
  return [...Array(exchange.receiver.parallelism).keys()].filter((receiver) => isWired(exchange, sender, receiver));
}

/** Returns the function that picks the receiving subtask for each record of one sender. */
export function routerOf(exchange: Exchange, sender: number): (value: unknown) => number {
  const { partitioning, key } = exchange.link;
  const { owners, parallelism } = exchange.receiver;
  const receivers = receiversOf(exchange, sender);
  // Each sender starts its round robin at a different receiver, so that even a few records are spread evenly.
  let turn = partitioning.kind === 'rebalance' ? sender : 0;
  switch (partitioning.kind) {
    case 'hash': {
      const { select, type } = key!;
      return (value) => owners[groupOfHash(type.hash(select(value)), owners.length)]!;
    }
    case 'rebalance':
      return () => receivers[turn++ % receivers.length]!;
    case 'rescale':
      // As in Flink, start at the receiver whose index is a multiple of the number of this sender's receivers. That
      // need not be the first of them.
      turn = receivers.findIndex((receiver) => receiver % receivers.length === 0);
      return () => receivers[turn++ % receivers.length]!;
    case 'shuffle':
      return () => Math.floor(Math.random() * parallelism);
    case 'broadcast':
      return () => EVERY_RECEIVER;
    case 'global':
      return () => 0;
    case 'forward':
    case 'feedback':
      return () => sender;
    case 'custom':
      return (value) => checkedReceiver(partitioning.partition(value, parallelism), parallelism);
  }
}

function checkedReceiver(receiver: number, parallelism: number): number {
  if (Number.isInteger(receiver) && receiver >= 0 && receiver < parallelism) return receiver;
  throw new KeyshedError(
    'FUNCTION_FAILED',
    `The partitioner returned ${show(receiver)}. It must return a whole number from 0 to ${parallelism - 1}.`,
  );
}
