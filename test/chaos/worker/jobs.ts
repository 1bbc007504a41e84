// The jobs that the faults hit, written as a user would write them. checks/batch.ts computes their results
// independently.
import {
  type DataStream,
  defineJob,
  json,
  kafkaSink,
  kafkaSource,
  type KeyedStream,
  keyedTopicSink,
  keyedTopicSource,
  type StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { DISORDER, IDLE_AFTER, JOBS, type Payment, REMINDER_DELAY, type Result, TOPICS, WINDOW } from '../workload.js';

function payments(env: StreamExecutionEnvironment): KeyedStream<Payment, string> {
  const time = WatermarkStrategy.forBoundedOutOfOrderness<Payment>(DISORDER)
    .withTimestampAssigner(({ time }) => time)
    .withIdleness(IDLE_AFTER);
  return env
    .fromSource(kafkaSource({ topic: TOPICS.input, format: json<Payment>() }), time)
    .keyBy(({ account }) => account, Types.STRING);
}

/**
 * Emits a numbered booking for each payment, with its account's balance. A timer later emits a numbered reminder for
 * it.
 */
function book(byAccount: KeyedStream<Payment, string>): DataStream<Result> {
  return byAccount.process<Result>({
    processElement({ id, account, amount, time }, context, out) {
      const state = context.getState<[number, number]>('account');
      const [count, balance] = state.value() ?? [0, 0];
      state.update([count + 1, balance + amount]);
      context.getMapState<number, number>('reminders').put(time + REMINDER_DELAY, id);
      context.timerService.registerEventTimeTimer(time + REMINDER_DELAY);
      const late = time <= context.timerService.currentWatermark() || undefined;
      out.collect({ kind: 'booking', key: account, sequence: count + 1, of: id, value: balance + amount, late });
    },
    onTimer(time, context, out) {
      const reminders = context.getMapState<number, number>('reminders');
      const reminded = context.getState<number>('reminded');
      const sequence = (reminded.value() ?? 0) + 1;
      reminded.update(sequence);
      out.collect({ kind: 'reminder', key: context.currentKey, sequence, of: reminders.get(time) ?? -1, value: time });
      reminders.remove(time);
    },
  });
}

function write(results: DataStream<Result>, topic: string): void {
  results.sinkTo(kafkaSink({ topic, format: json(), key: ({ key }) => key }));
}

export const shuffleWriter = defineJob(JOBS.shuffleWriter, (env) => {
  payments(env).sinkTo(keyedTopicSink({ topic: TOPICS.keyed, partitions: 6, format: json() }));
});

export const shuffleReader = defineJob(JOBS.shuffleReader, (env) => {
  const byAccount = env
    .fromSource(keyedTopicSource({ topic: TOPICS.keyed, format: json<Payment>() }))
    .reinterpretAsKeyedStream(({ account }) => account, Types.STRING);
  write(book(byAccount), TOPICS.shuffled);
});

/**
 * Books the payments after one exchange. After a second exchange it adds up the balances of each branch in windows. An
 * account's branch is the last digit of its name.
 */
export const pipeline = defineJob(JOBS.pipeline, (env) => {
  const booked = book(payments(env));
  write(booked, TOPICS.piped);
  const totals = booked
    .filter(({ kind }) => kind === 'booking')
    .keyBy(({ key }) => key.slice(-1), Types.STRING)
    .window(TumblingEventTimeWindows.of(WINDOW))
    .reduce(
      (a, b) => ({ ...a, value: a.value + b.value }),
      (key, { start }, [{ value }]): Result[] => [{ kind: 'total', key, of: start, value }],
    );
  write(totals, TOPICS.piped);
});
