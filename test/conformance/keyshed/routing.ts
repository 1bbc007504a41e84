import {
  type DataStream,
  javaHashCode,
  type KeyedStream,
  keyGroupOf,
  type KeyType,
  perTask,
  subtaskOf,
  Types,
} from 'keyshed';
import type { Event, Params } from '../case.js';
import { personOf, type Pipelines } from './pipeline.js';

const { BOOLEAN, DOUBLE, INT, LONG, RECORD, STRING, TUPLE } = Types;

/**
 * Each kind of key, as its selector and its declared type. A key with no type must hash correctly without a
 * declaration.
 */
const KEYS: Record<string, [select: (event: Event) => any, type?: KeyType<any>]> = {
  string: [([key]) => key, STRING],
  int: [([, , , tag]) => tag | 0, INT],
  long: [([, , , tag]) => tag],
  bigint: [([, , , tag]) => BigInt.asIntN(64, BigInt(tag) * 0x1_0000_0001_0001n), LONG],
  double: [([, , amount]) => amount, DOUBLE],
  boolean: [([, , , tag]) => tag % 2 === 0, BOOLEAN],
  single: [([key]) => [key]],
  tuple: [([key, , amount, tag]) => [key, tag | 0, amount], TUPLE(STRING, INT, DOUBLE)],
  nested: [([key, , , tag]) => [tag, [key, tag % 2 === 0]]],
  nullable: [([key, , , tag]) => [tag % 2 === 0 ? null : key, tag], TUPLE(STRING, LONG)],
};

const EVENT = TUPLE(STRING, LONG, DOUBLE, LONG);
const PERSON = RECORD({ name: STRING, address: RECORD({ zip: STRING, floor: LONG }), score: TUPLE(LONG, DOUBLE) });

const remainder = (tag: number, subtasks: number): number => tag % subtasks;
const byTag = (input: DataStream<Event>): DataStream<Event> => input.partitionCustom(remainder, ([, , , tag]) => tag);

/** Maps each record to `row(subtask, record)`, where `subtask` is the index of the subtask that receives it. */
function at<T, R extends unknown[]>(stream: DataStream<T>, parallelism: number, row: (subtask: number, value: T) => R) {
  return stream.map(perTask((context) => (value: T) => row(context.subtaskIndex, value))).setParallelism(parallelism);
}

function ofEvents(stream: DataStream<Event>, { parallelism }: Params): DataStream<number[]>[] {
  return [at(stream, parallelism, (subtask, [, id]) => [subtask, id])];
}

function ofKeys<T, K>(keyed: KeyedStream<T, K>, { parallelism }: Params): DataStream<number[]>[] {
  const count = perTask((context) => (): number[] => {
    const seen = context.getState<number>('seen');
    seen.update((seen.value() ?? 0) + 1);
    return [context.subtaskIndex, seen.value()!];
  });
  return [keyed.map(count).setParallelism(parallelism)];
}

/** Without a declared type, Keyshed cannot know that a whole amount is a double. */
function keyByFields(stream: DataStream<Event>, params: Params): DataStream<number[]>[] {
  const events = stream.map((event) => event);
  return ofKeys((params.declared ? events.returns(EVENT) : events).keyBy(...(params.fields as [0])), params);
}

export const ROUTING: Pipelines = {
  keyGroups(input, { type: name, maxParallelism, parallelism }) {
    const [select, type] = KEYS[name]!;
    return [
      input.map((event) => {
        const group = keyGroupOf(select(event), type, maxParallelism);
        return [javaHashCode(select(event), type), group, subtaskOf(group, maxParallelism, parallelism)];
      }),
    ];
  },

  keyBySelector: (input, params) => ofKeys(input.keyBy(...KEYS[params.type]!), params),

  keyByPositions: keyByFields,

  keyByTupleFields: keyByFields,

  keyByPaths(input, params) {
    const people = input.map(personOf);
    return ofKeys((params.declared ? people.returns(PERSON) : people).keyBy(...(params.fields as ['name'])), params);
  },

  partition: (input, params) =>
    ofEvents(params.method === 'partitionCustom' ? byTag(input) : input[params.method as 'global'](), params),

  partitionByField: (input, params) => ofEvents(input.partitionCustom(remainder, 3), params),

  rescale(input, { forward, senders, receivers }) {
    const sent = at(byTag(input), senders, (sender, [, id]) => [sender, id]);
    return [
      at(forward ? sent.forward() : sent.rescale(), receivers, (receiver, [sender, id]) => [sender, receiver, id]),
    ];
  },
};
