// KEYSHED_TEST_SEEDS=50 tries more inputs.
import { describe, expect, it } from 'vitest';
import { SEEDS } from '../support/seeds.js';
import { CATALOGUE } from './catalogue/index.js';
import { inAnyOrder, normalised, overtaken } from './support/order.js';
import { play, type Setting, valuesOf } from './support/play.js';
import { scriptOf, withRestores } from './support/script.js';

describe('values, timestamps and watermarks are the same with a restore after each step, and with no cache:', () => {
  it.for(Object.keys(CATALOGUE))('%s', async (name) => {
    const entry = CATALOGUE[name]!;
    // Each entry has inputs of its own, whatever its place in the catalogue.
    const first = Buffer.from(name).reduce((sum, byte) => sum + byte, 0) * 1000;
    for (let seed = first; seed < first + SEEDS; seed++) {
      const { steps, arrivals } = scriptOf(seed, entry);
      const run = async (script: typeof steps, setting: Setting, what: string) => {
        const events = await play(entry, script, setting);
        const where = `seed ${seed}, ${what}`;
        expect(inAnyOrder(valuesOf(events)), where).toEqual(inAnyOrder(entry.expected(arrivals)));
        if (entry.onTime && !entry.lags) expect(overtaken(events), where).toEqual([]);
        return normalised(events, entry.open);
      };
      const undisturbed = await run(steps, {}, 'undisturbed');
      const disturbances: [string, typeof steps, Setting][] = [
        ['restored at rest', withRestores(steps), {}],
        ['restored with work under way', withRestores(steps), { abruptFrom: 0 }],
        ['with no cache', steps, { cacheBytes: 0, paced: true }],
      ];
      for (const [what, script, setting] of disturbances) {
        expect(await run(script, setting, what), `seed ${seed}, ${what}`).toEqual(undisturbed);
      }
    }
  });
});
