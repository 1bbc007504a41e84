import { describe, expect, it } from 'vitest';
import { inCheckout, keyshed } from '../service/keyshed-process.js';

describe.each([1, 3])('at parallelism %i', (parallelism) => {
  async function printed(job: string): Promise<string[]> {
    const { stdout } = await keyshed([
      'run',
      inCheckout(`jobs/${job}.ts`),
      '--parallelism',
      `${parallelism}`,
    ]).succeeds();
    return stdout.replace(/^\d> /gm, '').trimEnd().split('\n').sort();
  }

  it("average-temperature gives each sensor's mean in Celsius for every five seconds", async () => {
    // In Fahrenheit the hall's means are 68.8, 69, 69.2 and 68.8, and the kitchen's 85, 105, 125 and 145.
    const means = {
      cellar: [10, 10, 10, 10],
      hall: [20.44, 20.56, 20.67, 20.44],
      kitchen: [29.44, 40.56, 51.67, 62.78],
    };
    const ends = ['05', '10', '15', '20'].map((second) => `2025-01-01T00:00:${second}.000Z`);
    expect((await printed('average-temperature')).map((line) => JSON.parse(line))).toEqual(
      Object.entries(means).flatMap(([sensor, own]) => own.map((celsius, i) => ({ sensor, until: ends[i], celsius }))),
    );
  });

  it('fire-alert reports only readings in smoke that are above their own limit', async () => {
    // The kitchen passes 140 °F at second 16. The hall has smoke too, but stays far below its 100 °F.
    expect(await printed('fire-alert')).toEqual([
      'Fire in the kitchen at 2025-01-01T00:00:16.000Z: 141 °F with smoke',
      'Fire in the kitchen at 2025-01-01T00:00:17.000Z: 145 °F with smoke',
      'Fire in the kitchen at 2025-01-01T00:00:18.000Z: 149 °F with smoke',
      'Fire in the kitchen at 2025-01-01T00:00:19.000Z: 153 °F with smoke',
    ]);
  });

  it('paid-orders pairs the orders that are paid within fifteen minutes, the bound included', async () => {
    expect(await printed('paid-orders')).toEqual([
      '{"id":1,"item":"lamp","cents":2900,"minutes":1}',
      '{"id":3,"item":"chair","cents":8900,"minutes":15}',
    ]);
  });
});
