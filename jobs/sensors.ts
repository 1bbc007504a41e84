import type { DataStream, StreamExecutionEnvironment } from 'keyshed';
import { WatermarkStrategy } from 'keyshed';

export interface SensorReading {
  sensor: string;
  time: number;
  fahrenheit: number;
}

const START = Date.UTC(2025, 0, 1);

/** Made-up readings of three sensors, one a second each for twenty seconds. The kitchen is heating up. */
export function sensorReadings(env: StreamExecutionEnvironment): DataStream<SensorReading> {
  const readings = Array.from({ length: 20 }, (_, second) => {
    const time = START + second * 1000;
    return [
      { sensor: 'cellar', time, fahrenheit: 50 },
      { sensor: 'hall', time, fahrenheit: 68 + (second % 3) },
      { sensor: 'kitchen', time, fahrenheit: 77 + second * 4 },
    ];
  });
  return env
    .fromCollection(readings.flat())
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<SensorReading>('1s').withTimestampAssigner((r) => r.time),
    );
}

/** Smoke is seen in the kitchen from the tenth second, and in the hall from the fifteenth. */
export function smokeLevels(
  env: StreamExecutionEnvironment,
): DataStream<{ sensor: string; time: number; smoke: boolean }> {
  const levels = [
    { sensor: 'kitchen', time: START + 10_000, smoke: true },
    { sensor: 'hall', time: START + 15_000, smoke: true },
  ];
  return env
    .fromCollection(levels)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps<(typeof levels)[0]>().withTimestampAssigner((l) => l.time),
    );
}
