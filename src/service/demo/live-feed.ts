import { setTimeout as sleep } from 'node:timers/promises';
import type { SensorReading } from '../../../jobs/sensors.js';
import type { SourceContext } from '../../index.js';

/**
 * These names are chosen so that, as message keys, Kafka's partitioner sends each to a different one of four
 * partitions.
 */
export const SITES = ['depot', 'office', 'east', 'lab'] as const;

/**
 * One site sends nothing from second `from` to second `until` of every `period` seconds. That is long enough for
 * Keyshed to report a stalled watermark, and for the user to read the report.
 */
export const OUTAGE = { site: 'lab', from: 60, until: 90, period: 180 } as const;

const SENSORS_PER_SITE = 60;
const TICK_MILLIS = 250;
const READINGS_PER_SITE_AND_TICK = 25;

export function siteOf({ sensor }: SensorReading): string {
  return sensor.slice(0, sensor.indexOf('-'));
}

/** An endless source of made-up sensor readings, about 400 a second. */
export async function* liveReadings({ signal }: SourceContext<never>): AsyncGenerator<{ value: SensorReading }> {
  const start = Date.now();
  for (;;) {
    const time = Date.now();
    for (const value of readingsAt(time, (time - start) / 1000)) yield { value };
    await sleep(TICK_MILLIS, undefined, { signal });
  }
}

/**
 * The readings of one tick. The rate rises and falls, and sensors with low numbers report most often, so that the
 * page's charts and its view of skew have something to show.
 */
function readingsAt(time: number, seconds: number): SensorReading[] {
  const second = seconds % OUTAGE.period;
  const sites = SITES.filter((site) => site !== OUTAGE.site || second < OUTAGE.from || second >= OUTAGE.until);
  const length = Math.round(READINGS_PER_SITE_AND_TICK * (1 + 0.3 * Math.sin(seconds / 8)));
  return sites.flatMap((site) =>
    Array.from({ length }, () => {
      const number = 1 + Math.floor(SENSORS_PER_SITE * Math.random() ** 1.5);
      const fahrenheit = Number((68 + 10 * Math.sin(seconds / 20 + number)).toFixed(1));
      return { sensor: `${site}-${number}`, time, fahrenheit };
    }),
  );
}
