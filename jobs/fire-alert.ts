import { BroadcastStateDescriptor, defineJob } from 'keyshed';
import { sensorReadings, type SensorReading, smokeLevels } from './sensors.js';

const LIMITS = new BroadcastStateDescriptor<string, number>('limits');

/**
 * Alerts when a sensor sees smoke and is hotter than its limit. The first step keeps the readings that were
 * taken in smoke, and the second compares them with the limits.
 *
 * The three streams arrive in no fixed order. Each step therefore stores a reading and sets a timer for its time. When
 * the watermark fires that timer, the smoke levels and the limits up to that time have arrived.
 */
export const fireAlert = defineJob('fire-alert', (env) => {
  const limits = env
    .fromElements({ sensor: 'kitchen', fahrenheit: 140 }, { sensor: 'hall', fahrenheit: 100 })
    .broadcast(LIMITS);

  const inSmoke = sensorReadings(env)
    .connect(smokeLevels(env))
    .keyBy('sensor', 'sensor')
    .process<SensorReading>({
      processElement1(reading, context) {
        context.getMapState('readings').put(reading.time, reading);
        context.timerService.registerEventTimeTimer(reading.time);
      },
      processElement2(level, context) {
        context.getMapState('levels').put(level.time, level.smoke);
        context.timerService.registerEventTimeTimer(level.time);
      },
      onTimer(time, context, out) {
        const readings = context.getMapState<number, SensorReading>('readings');
        const levels = context.getMapState<number, boolean>('levels');
        const smoke = context.getState<boolean>('smoke');
        if (levels.contains(time)) smoke.update(levels.get(time));
        if (smoke.value() && readings.contains(time)) out.collect(readings.get(time)!);
        readings.remove(time);
        levels.remove(time);
      },
    });

  inSmoke
    .keyBy('sensor')
    .connect(limits)
    .process<string>({
      processBroadcastElement: (limit, context) =>
        context.getBroadcastState(LIMITS).put(limit.sensor, limit.fahrenheit),
      processElement({ time, fahrenheit }, context) {
        context.getMapState('waiting').put(time, fahrenheit);
        context.timerService.registerEventTimeTimer(time);
      },
      onTimer(time, context, out) {
        const waiting = context.getMapState<number, number>('waiting');
        const fahrenheit = waiting.get(time)!;
        waiting.remove(time);
        if (fahrenheit > (context.getBroadcastState(LIMITS).get(context.currentKey) ?? Infinity)) {
          out.collect(
            `Fire in the ${context.currentKey} at ${new Date(time).toISOString()}: ${fahrenheit} °F with smoke`,
          );
        }
      },
    })
    .print();
});
