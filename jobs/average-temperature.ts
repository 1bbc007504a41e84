import { defineJob } from 'keyshed';
import { sensorReadings } from './sensors.js';

/** Prints each sensor's average temperature, in Celsius, for every window of five seconds. */
export const averageTemperature = defineJob('average-temperature', (env) => {
  sensorReadings(env)
    .map(({ sensor, fahrenheit }) => ({ sensor, celsius: ((fahrenheit - 32) * 5) / 9 }))
    .keyBy('sensor')
    .timeWindow('5s')
    .apply((sensor, window, readings) => {
      const sum = readings.reduce((total, { celsius }) => total + celsius, 0);
      return [{ sensor, until: new Date(window.end), celsius: Number((sum / readings.length).toFixed(2)) }];
    })
    .print();
});
