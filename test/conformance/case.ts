// The types of the conformance suite. A case is a pipeline's settings and a script of input. It runs in both Flink and
// Keyshed, and the outputs are compared.
import type { Random } from './random.js';

/**
 * The record type of every script. `id` is the record's index in the script. Each pipeline uses `tag` in its own way.
 */
export type Event = [key: string, id: number, amount: number, tag: number];

export type Step = { value: Event; timestamp?: number } | { watermark: number } | { processingTime: number };

/** A pipeline's settings, which the Java side reads too. All numbers in them must be whole. */
export type Params = Record<string, any>;

export interface Row {
  value: any;
  timestamp?: number | undefined;
}

/** The records and watermarks of one stream, in order. */
export type Output = (Row | { watermark: number })[];

/** Normalizes an output, so that all the orders in which Flink may emit it become the same order. */
export type Order = (output: Output) => Output;

export interface Input {
  params: Params;
  script: Step[];
}

/**
 * A kind of case: one operator or option, with a generator of random cases for it. Each kind is a row of the report.
 */
export interface Kind {
  name: string;
  /** The name of a pipeline that exists both in flink/ and in keyshed/. */
  pipeline: string;
  /**
   * By default a case runs as a job on the current Flink. `harness` uses Flink's test harness, which controls the clock
   * and the order of two inputs. `legacy` uses Flink 1.20, for methods that Flink 2 has dropped.
   */
  runner?: 'harness' | 'legacy';
  /** In the harness, Keyshed finishes each step before the next unless this is set. Async calls then overlap. */
  overlapsSteps?: boolean;
  /** Without this, Keyshed's output must be in exactly Flink's order. */
  order?: Order;
  /**
   * If a restore may change this kind's result, in Flink too, this gives the reason. restored.test.ts leaves it out.
   */
  changedByRestore?: string;
  generate(random: Random): Input;
}

export interface Case extends Input {
  kind: Kind;
}
