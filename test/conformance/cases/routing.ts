import type { Input, Kind, Params } from '../case.js';
import { withinEachChannel } from '../orders.js';
import type { Random } from '../random.js';
import { oddAmount, type Shape, untimed } from './scripts.js';

const KEY_TYPES = ['string', 'int', 'long', 'bigint', 'double', 'boolean', 'single', 'tuple', 'nested', 'nullable'];
const LETTERS = ['a', 'B', '7', ' ', '[', '"', 'é', '水', '🙂'];
/** Edge cases for keys. The fifth mixes to the hash -2^31, which has no absolute value in 32 bits. */
const EDGES = [0, -1, 2 ** 31 - 1, -(2 ** 31), -2089875627, 2 ** 31, 2 ** 32, 2 ** 53 - 1, 1 - 2 ** 53];

const bySubtask = withinEachChannel((row) => row[0]);

/** Draws each field from a pool of `poolSize` values. A small pool makes keys repeat. */
function keyFields(random: Random, poolSize: number): Shape {
  const pool = <T>(item: () => T): (() => T) => {
    const items = random.list(poolSize, poolSize, item);
    return () => random.pick(items);
  };
  return {
    key: pool(() => random.list(0, 9, () => random.pick(LETTERS)).join('')),
    amount: pool(() => (random.chance() ? oddAmount(random) : random.int(-1e6, 1e6) / 100)),
    tag: pool(() => (random.chance(30) ? random.pick(EDGES) : random.int(-(2 ** 40), 2 ** 40) >> random.int(0, 30))),
  };
}

function keyed(random: Random, params: Params): Input {
  return {
    params: { ...params, parallelism: 3, maxParallelism: random.pick([3, 10, 128, 128, 1000]) },
    script: untimed(random, keyFields(random, 4)),
  };
}

function byFields(name: string, pipeline: string, choices: (string | number)[][], declared = false): Kind {
  const generate = (random: Random): Input => keyed(random, { fields: random.pick(choices), declared });
  return { name, pipeline, runner: 'legacy', order: bySubtask, generate };
}

function partition(method: string): Kind {
  return {
    name: method,
    pipeline: 'partition',
    order: bySubtask,
    generate: (random) => ({ params: { method, parallelism: random.int(2, 4) }, script: untimed(random) }),
  };
}

function wiring(name: string, params: (random: Random) => Params): Kind {
  return {
    name,
    pipeline: 'rescale',
    order: withinEachChannel((row) => row.slice(0, 2)),
    generate: (random) => ({ params: params(random), script: untimed(random) }),
  };
}

export const ROUTING: Kind[] = [
  ...KEY_TYPES.map((type): Kind => ({
    name: `key groups, ${type} keys`,
    pipeline: 'keyGroups',
    generate(random) {
      const maxParallelism = random.pick([128, 128, 32_768, random.int(1, 1000)]);
      const params = { type, maxParallelism, parallelism: random.int(1, maxParallelism) };
      return { params, script: untimed(random, keyFields(random, 30)) };
    },
  })),
  {
    name: 'keyBy a selector',
    pipeline: 'keyBySelector',
    order: bySubtask,
    generate: (random) => keyed(random, { type: random.pick(KEY_TYPES) }),
  },
  byFields('keyBy a position', 'keyByPositions', [[0], [1], [3]]),
  byFields('keyBy several positions', 'keyByPositions', [
    [0, 3],
    [3, 0],
    [0, 1, 3],
  ]),
  byFields('keyBy fields of a tuple', 'keyByTupleFields', [['f0'], ['3'], ['f3', 'f0']]),
  byFields('keyBy fields', 'keyByPaths', [['name'], ['address'], ['name', 'address']]),
  byFields('keyBy a nested path', 'keyByPaths', [['address.zip'], ['score.f0'], ['address.floor', 'name']]),
  byFields('keyBy a wildcard', 'keyByPaths', [['address.*'], ['address._'], ['name', 'address.*']]),
  byFields('keyBy fields of a declared tuple', 'keyByTupleFields', [['*'], ['f2'], ['f2', 'f0']], true),
  byFields('keyBy fields of a declared record', 'keyByPaths', [['*'], ['score'], ['score.f1', 'address']], true),
  partition('global'),
  partition('broadcast'),
  partition('partitionCustom'),
  { ...partition('partitionCustom by position'), pipeline: 'partitionByField', runner: 'legacy' },
  wiring('forward', (random) => {
    const subtasks = random.int(2, 4);
    return { forward: true, senders: subtasks, receivers: subtasks };
  }),
  wiring('rescale down', (random) => {
    const receivers = random.int(1, 4);
    return { senders: random.int(receivers, 7), receivers };
  }),
  ...[
    wiring('rescale up', (random) => {
      const senders = random.int(1, 4);
      return { senders, receivers: random.int(senders + 1, 7) };
    }),
    // In these cases, some senders begin their round robin in the middle of their receivers.
    wiring('rescale up, uneven', (random) => ({ senders: 2, receivers: random.pick([5, 7]) })),
  ].map((kind) => ({ ...kind, changedByRestore: 'A sender starts its round of receivers anew.' })),
];
