import { StreamExecutionEnvironment } from 'keyshed';
import { collectEvents, scriptSource } from 'keyshed/testing';
import { expect, it } from 'vitest';

/** Puts an entry into a map with a TTL of 100 ms at the time 10, and asks whether the map is empty at the given times. */
async function emptyAt(options: object, times: number[]): Promise<unknown[]> {
  const steps = [10, ...times].flatMap((processingTime) => [{ processingTime }, { value: processingTime }]);
  const answers = StreamExecutionEnvironment.createLocalEnvironment()
    .fromSource(scriptSource<number>(steps))
    .keyBy(() => 'key')
    .process<boolean>((time, context, out) => {
      const map = context.getMapState<string, number>('map', { ttl: 100, ...options });
      if (time === 10) map.put('a', 1);
      else out.collect(map.isEmpty());
    });
  return (await collectEvents(answers)).flatMap((event) => ('value' in event ? [event.value] : []));
}

it.each([
  [{}, [60, 120], [false, true]],
  [{ refreshOnRead: true }, [60, 120, 230], [false, false, true]],
  [{ returnExpired: true }, [120, 121], [false, true]],
])('isEmpty counts as a read of a map with the options %o', async (options, times, expected) => {
  expect(await emptyAt(options, times)).toEqual(expected);
});
