import { checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import type { Format } from '../../formats/format.js';
import { checkReadOptions, READ_OPTIONS, type ReadOptions } from '../source/read-options.js';
import { checkTopicAndFormat } from '../topics.js';
import { checkLayout, type TopicLayout } from './keyed-topic-layout.js';

export interface KeyedTopicSourceOptions<T> extends ReadOptions {
  readonly topic: string;
  readonly format: Format<T>;
  /** For a topic that another program writes. Give `fromSource` a watermark strategy with it. */
  readonly layout?: TopicLayout;
  /** With `layout`: end at the offsets that the topic had at the job's first start. */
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
