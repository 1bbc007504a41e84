import type { Channel } from '../../contracts/operator.js';
import { type AnyType, checkRecord } from '../../keys/type-info.js';
import type { Values } from '../../values/values.js';
import { inOperator } from '../context/error-location.js';

/** A downstream operator's input, which reads the main output or a side output of an operator. */
export interface Consumer {
  readonly channel: Channel;
  /** The name of the side output, or undefined for the main output. */
  readonly output: string | undefined;
}

/**
 * Returns the channel that an operator emits into. Records go only to the consumers of the main output. Watermarks,
 * idleness and all else go to the consumers of side outputs too.
 */
export function mainOutput(consumers: readonly Consumer[], values: Values): Channel {
  if (consumers.length === 1 && consumers[0]!.output === undefined) return consumers[0]!.channel;
  const channels = consumers.map(({ channel }) => channel);
  return {
    record: recordsTo(consumers, undefined, values),
    watermark: (watermark) => channels.forEach((channel) => channel.watermark(watermark)),
    idle: (idle) => channels.forEach((channel) => channel.idle(idle)),
    caughtUp: (time) => channels.forEach((channel) => channel.caughtUp(time)),
    probe: (round) => channels.forEach((channel) => channel.probe(round)),
    end: () => channels.forEach((channel) => channel.end()),
  };
}

/** Returns, by name, the way into each side output that has a consumer. */
export function sideOutputs(consumers: readonly Consumer[], values: Values): Map<string, Pick<Channel, 'record'>> {
  const names = consumers.flatMap(({ output }) => output ?? []);
  return new Map(names.map((name) => [name, { record: recordsTo(consumers, name, values) }]));
}

/** Wraps a channel so that a record which does not have the declared type throws an error. */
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

/** Sends each record to all consumers of `output`. All but the last get a copy, since any of them may change it. */
function recordsTo(consumers: readonly Consumer[], output: string | undefined, values: Values): Channel['record'] {
  const channels = consumers.filter((consumer) => consumer.output === output).map(({ channel }) => channel);
  const last = channels.length - 1;
  if (last === 0) return channels[0]!.record;
  return (value, timestamp) => {
    for (let i = 0; i <= last; i++) channels[i]!.record(i < last ? values.copy(value) : value, timestamp);
  };
}
