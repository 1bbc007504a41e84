// The words that both sides of the comparison share.
import type { Random } from './random.js';

/** The record of every script. `id` is its place in the script, and each pipeline gives `tag` a meaning of its own. */
export type Event = [key: string, id: number, amount: number, tag: number];

export type Step = { value: Event; timestamp?: number } | { watermark: number } | { processingTime: number };

/** A pipeline's settings, which Java reads too. Numbers are whole. */
export type Params = Record<string, any>;

export interface Row {
  value: any;
  timestamp?: number | undefined;
}

/** What one stream carried, in order. */
export type Output = (Row | { watermark: number })[];

/** Rewrites an output so that all the orders that Flink allows for it become the same one. */
export type Order = (output: Output) => Output;

export interface Input {
  params: Params;
  script: Step[];
}

/** A row of the report: one operator or option, with a generator of cases for it. */
export interface Kind {
  name: string;
  /** Names a pipeline in flink/ and its twin in keyshed/. */
  pipeline: string;
  /** By default a job on the current Flink. The harness sets the clock and the order of two inputs. */
  runner?: 'harness' | 'legacy';
  /** By default the order must be exactly Flink's. */
  order?: Order;
  /** Why a restore may change the result, for the kinds where it may in Flink too. */
  changedByRestore?: string;
  generate(random: Random): Input;
}

export interface Case extends Input {
  kind: Kind;
}
