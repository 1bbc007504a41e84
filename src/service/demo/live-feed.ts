import { setTimeout as sleep } from 'node:timers/promises';
import type { SensorReading } from '../../../jobs/sensors.js';
import type { SourceContext } from '../../index.js';

/** As message keys, Kafka's partitioner gives each of these a partition of its own, out of four. */
export const SITES = ['depot', 'office', 'east', 'lab'] as const;

/** In seconds of each `period`. It lasts long enough to count as a stall, and then to be read about. */
export const OUTAGE = { site: 'lab', from: 60, until: 90, period: 180 } as const;

const SENSORS_OF_SITE = 60;
const TICK = 250;
const READINGS_OF_TICK = 25;

export function siteOf({ sensor }: SensorReading): string {
  return sensor.slice(0, sensor.indexOf('-'));
}

/** About 400 made-up readings a second, for ever. */
export async function* liveReadings({ signal }: SourceContext<never>): AsyncGenerator<{ value: SensorReading }> {
  const start = Date.now();
  for (;;) {
    const time = Date.now();
    for (const value of readingsAt(time, (time - start) / 1000)) yield { value };
    await sleep(TICK, undefined, { signal });
  }
}

/** The rate swings, and sensors with low numbers report most, so that charts and skew have something to show. */
function readingsAt(time: number, seconds: number): SensorReading[] {
  const second = seconds % OUTAGE.period;
  const sites = SITES.filter((site) => site !== OUTAGE.site || second < OUTAGE.from || second >= OUTAGE.until);
  const length = Math.round(READINGS_OF_TICK * (1 + 0.3 * Math.sin(seconds / 8)));
  return sites.flatMap((site) =>
    Array.from({ length }, () => {
      const number = 1 + Math.floor(SENSORS_OF_SITE * Math.random() ** 1.5);
      const fahrenheit = Number((68 + 10 * Math.sin(seconds / 20 + number)).toFixed(1));
      return { sensor: `${site}-${number}`, time, fahrenheit };
    }),
  );
}
