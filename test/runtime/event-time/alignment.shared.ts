import { setTimeout as sleep } from 'node:timers/promises';
import {
  type DataStream,
  json,
  kafkaSource,
  type KeyedStream,
  type StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'keyshed';
import type { Log } from '../../../src/contracts/log.js';
import type { Count } from '../support/jobs.js';
import { stretch, TimedTopic } from './timed-topic.js';

export const START = 1_700_000_040_000;
/** Ten records a second, so that a window of a minute needs 600. */
export const STEP = 100;

/** Partition 1 begins where partition 0 ends, so all that is read of it early has to wait in state. */
export async function skewedTopic(log: Log, records: number): Promise<string> {
  const input = await TimedTopic.create(log, 2);
  await input.send([...stretch(0, START, records, STEP), ...stretch(1, START + records * STEP, records, STEP)]);
  return input.topic;
}

/** Reads the topic to its end. Subtask 0 awaits `opening` before it reads. */
export function backfill(
  env: StreamExecutionEnvironment,
  topic: string,
  opening: () => Promise<unknown> = () => sleep(0),
): DataStream<Count> {
  return env
    .fromSource(
      kafkaSource({ topic, bounded: true, format: json<Count>() }),
      WatermarkStrategy.forMonotonousTimestamps(),
    )
    .map({
      open: async ({ subtaskIndex }) => void (subtaskIndex === 0 && (await opening())),
      map: (record: Count) => record,
    });
}

/** Counts records in windows of a minute, and notes how many were in open windows at once. */
export class OpenWindows {
  most = 0;
  counted = 0;
  private held = 0;

  count(keyed: KeyedStream<Count, string>): DataStream<number> {
    return keyed.window(TumblingEventTimeWindows.of('1m')).aggregate({
      createAccumulator: () => 0,
      add: (_: Count, count: number) => ((this.most = Math.max(this.most, ++this.held)), count + 1),
      getResult: (count: number) => ((this.held -= count), (this.counted += count), count),
    });
  }
}
