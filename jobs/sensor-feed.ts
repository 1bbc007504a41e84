import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, json, kafkaSink, type SourceContext } from 'keyshed';
import type { SensorReading } from './sensors.js';

const SENSORS = 24;

/** Each sensor swings by ten degrees around a level of its own. */
function readingOf(index: number, time: number): SensorReading {
  const fahrenheit = 55 + index + 10 * Math.sin(time / 20_000 + index);
  return { sensor: `sensor-${index + 1}`, time, fahrenheit: Number(fahrenheit.toFixed(1)) };
}

/**
 * Writes a made-up reading for each sensor every second, until it is stopped. The source gives no positions, so after a
 * restart it goes on from the present and leaves a gap, as a real sensor would.
 */
export const sensorFeed = defineJob('sensor-feed', (env, { readings = 'sensor-readings' }) => {
  env
    .addSource({
      async *run({ signal }: SourceContext<never>) {
        for (;;) {
          const time = Date.now();
          for (let index = 0; index < SENSORS; index++) yield { value: readingOf(index, time), timestamp: time };
          await sleep(1000, undefined, { signal });
        }
      },
    })
    .sinkTo(kafkaSink({ topic: readings, partitions: 4, format: json(), key: (reading) => reading.sensor }));
});
