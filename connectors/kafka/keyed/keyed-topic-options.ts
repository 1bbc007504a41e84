import { checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import type { Format } from '../../formats/format.js';
import { checkReadOptions, READ_OPTIONS, type ReadOptions } from '../source/read-options.js';
import { checkTopicAndFormat } from '../topics.js';
import { checkLayout, type TopicLayout } from './keyed-topic-layout.js';

/** The options of `keyedTopicSource`. */
export interface KeyedTopicSourceOptions<T> extends ReadOptions {
  /** The name of the keyed topic to read. */
  readonly topic: string;
  /** How to decode the value of each message, such as `json()`. */
  readonly format: Format<T>;
  /**
   * How the keys are spread over the partitions, such as `{ partitioner: 'murmur2' }`. Set it only for a topic that was
   * not written by `keyedTopicSink`. Such a topic carries no watermarks, so also pass a watermark strategy to
   * `fromSource`.
   */
  readonly layout?: TopicLayout;
  /**
   * If true, the source ends at the offsets where the topic ended when the job first started. Allowed only together
   * with `layout`. The default is false.
   */
  readonly bounded?: boolean;
}

export function checkSourceOptions<T>(options: KeyedTopicSourceOptions<T>, what: string): void {
  checkOptions(options, what, ['topic', 'format', 'layout', 'bounded', ...READ_OPTIONS]);
  checkTopicAndFormat(what, options);
  checkReadOptions(options, what, [options.topic]);
  if (options.layout !== undefined) return checkLayout(options.layout);
  if (!options.bounded) return;
  const expected = 'left out without layout: the source ends when its writers do';
  throw invalidArgument(`The option bounded of ${what}`, options.bounded, expected);
}
