// Seeded damage to sound inputs. A parser must refuse the result with an error of its own, or give something sound.
import { getHeapStatistics } from 'node:v8';
import { Script } from 'node:vm';
import fc from 'fast-check';
import { expect } from 'vitest';
import { hasCode } from '../../src/base/errors.js';

const ROUNDS = Math.min(1000, Number(process.env.KEYSHED_TEST_FUZZ_ROUNDS ?? 1));
const SEED = Number(process.env.KEYSHED_TEST_FUZZ_SEED ?? 20_261_218);
const CASES_PER_ROUND = 1000;

/** For `fc.assert`, and for the tests that call it or `fuzz`. */
export const RUNS = { seed: SEED, numRuns: 60 * ROUNDS };
export const PATIENCE = { timeout: 120_000 + ROUNDS * 10_000 };

/** The limit on a decompressed batch, once in a codec's memory and once as the result. */
const MAX_GROWTH_BYTES = 160 << 20;
/** For fifty cases that take a millisecond each. It tells a hang from a slow machine. */
const HANG_MS = 60_000;
/** Only a script's timeout can stop a loop that never yields. */
const guarded = new Script('work()');

/** Where lengths, counts and tags overflow or change their meaning. */
const EDGES = ['00', '01', '7f', '80', 'ff', 'ffff', 'ffffff7f', '7fffffff', 'ffffffff', 'ffffffff0f', '00000001'];

/** Gives whole numbers below its argument. */
type Dice = (below: number) => number;

function diceFor(seed: number): Dice {
  let [state] = fc.sample(fc.noBias(fc.integer({ min: 1 })), { seed, numRuns: 1 }) as [number];
  return (below) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * below);
  };
}

function damage(sound: Buffer, dice: Dice): Buffer {
  let bytes = sound;
  for (let edits = 1 + dice(3); edits > 0; edits--) {
    // Headers are short and decide the most.
    const at = dice(dice(3) === 0 ? Math.min(24, bytes.length) : bytes.length);
    const edge = Buffer.from(EDGES[dice(EDGES.length)]!, 'hex');
    const piece = bytes.subarray(dice(bytes.length)).subarray(0, 1 + dice(16));
    const choices: [removed: number, added: Buffer][] = [
      [1, Buffer.of((bytes[at] ?? 0) ^ (1 << dice(8)))],
      [1, Buffer.of(dice(256))],
      [edge.length, edge],
      [piece.length, piece],
      [0, edge],
      [0, piece],
      [1 + dice(8), Buffer.alloc(0)],
      [dice(4) === 0 ? bytes.length : 1, Buffer.alloc(0)],
    ];
    const [removed, added] = choices[dice(choices.length)]!;
    bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  }
  return bytes;
}

function memoryInUse(): number {
  const { used_heap_size: heap, external_memory: external } = getHeapStatistics();
  return heap + external;
}

export interface Target<Result> {
  readonly samples: readonly Buffer[];
  parse(damaged: Buffer): Result | Promise<Result>;
  /** Throws if what the parser has accepted is wrong. */
  check(result: Result, damaged: Buffer): void;
}

export async function fuzz<Result>({ samples, parse, check }: Target<Result>): Promise<void> {
  const dice = diceFor(SEED);
  const outcomes = { accepted: 0, refused: 0 };
  let damaged: Buffer = Buffer.alloc(0);
  const attempt = async (bytes: Buffer): Promise<void> => {
    const before = memoryInUse();
    const parsing = (async () => parse((damaged = bytes)))();
    const growth = memoryInUse() - before;
    try {
      if (growth > MAX_GROWTH_BYTES) throw new Error(`It took ${growth >> 20} MiB.`);
      check(await parsing, bytes);
      outcomes.accepted++;
    } catch (cause) {
      if (hasCode(cause, 'CORRUPT_DATA', 'UNKNOWN_FORMAT', 'RECORD_TOO_LARGE')) return void outcomes.refused++;
      parsing.catch(() => undefined);
      throw new Error(`Seed ${SEED} gave the input ${bytes.toString('hex')}`, { cause });
    }
  };

  for (let cases = 0; cases < CASES_PER_ROUND * ROUNDS; cases += 50) {
    const attempts: Promise<void>[] = [];
    const work = (): void => {
      while (attempts.length < 50) attempts.push(attempt(damage(samples[dice(samples.length)]!, dice)));
    };
    try {
      guarded.runInNewContext({ work }, { timeout: HANG_MS });
    } catch (cause) {
      throw new Error(`The parser hangs on ${damaged.toString('hex')}`, { cause });
    }
    await Promise.all(attempts);
  }
  // Damage that is always refused, or never, has not reached far into the parser.
  expect(Math.min(outcomes.accepted, outcomes.refused)).toBeGreaterThan(0);
}
