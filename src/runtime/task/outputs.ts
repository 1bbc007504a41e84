import type { Channel } from '../../contracts/operator.js';
import { type AnyType, checkRecord } from '../../keys/type-info.js';
import type { Values } from '../../values/values.js';
import { inOperator } from '../context/error-location.js';

/** One reader of an operator's main output, or of a side output. */
export interface Consumer {
  readonly channel: Channel;
  readonly output: string | undefined;
}

/** The channel that feeds an operator's readers. Records go to those of the main output, and all else to all. */
export function mainOutput(consumers: readonly Consumer[], values: Values): Channel {
  if (consumers.length === 1 && consumers[0]!.output === undefined) return consumers[0]!.channel;
  const channels = consumers.map(({ channel }) => channel);
  return {
    record: recordsTo(consumers, undefined, values),
    watermark: (watermark) => channels.forEach((channel) => channel.watermark(watermark)),
    idle: (idle) => channels.forEach((channel) => channel.idle(idle)),
    probe: (round) => channels.forEach((channel) => channel.probe(round)),
    end: () => channels.forEach((channel) => channel.end()),
  };
}

export function sideOutputs(consumers: readonly Consumer[], values: Values): Map<string, Pick<Channel, 'record'>> {
  const names = consumers.flatMap(({ output }) => output ?? []);
  return new Map(names.map((name) => [name, { record: recordsTo(consumers, name, values) }]));
}

/** Lets through only records of the declared type. */
export function typeChecked(channel: Channel, type: AnyType, label: string): Channel {
  const record: Channel['record'] = (value, timestamp) => {
    try {
      checkRecord(type, value);
    } catch (error) {
      throw inOperator(error, label);
    }
    channel.record(value, timestamp);
  };
  return { ...channel, record };
}

/** Each reader but the last gets its own copy of a record. */
function recordsTo(consumers: readonly Consumer[], output: string | undefined, values: Values): Channel['record'] {
  const channels = consumers.filter((consumer) => consumer.output === output).map(({ channel }) => channel);
  const last = channels.length - 1;
  if (last === 0) return channels[0]!.record;
  return (value, timestamp) => {
    for (let i = 0; i <= last; i++) channels[i]!.record(i < last ? values.copy(value) : value, timestamp);
  };
}
