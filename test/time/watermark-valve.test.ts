import fc from 'fast-check';
import { expect, it } from 'vitest';
import { IdleGuard } from '../../src/time/idle-guard.js';
import { WatermarkValve } from '../../src/time/watermark-valve.js';

type Event = number | 'idle' | 'active';
type Script = [channel: number, event: Event][];

function run(channels: number, script: Script): { valve: WatermarkValve; heard: Event[] } {
  const heard: Event[] = [];
  const valve = new WatermarkValve(channels, {
    watermark: (watermark) => heard.push(watermark),
    idle: (idle) => heard.push(idle ? 'idle' : 'active'),
  });
  for (const [channel, event] of script) {
    if (typeof event === 'number') valve.watermark(channel, event);
    else valve.idle(channel, event === 'idle');
  }
  return { valve, heard };
}

/** `a5 b:idle a:end` stands for what the channels a and b say. */
function parse(text: string): Script {
  return text.split(' ').map((word) => {
    const event = word.slice(1).replace(':', '');
    return [word.charCodeAt(0) - 97, event === 'end' ? Infinity : /\d/.test(event) ? Number(event) : (event as Event)];
  });
}

it.each<[string, string, Event[]]>([
  ['waits for every channel', 'a5 a9', []],
  ['follows the slowest channel', 'a5 b3 b8 a20', [3, 5, 8]],
  ['ignores a watermark that falls', 'a5 b5 a2 b9', [5]],
  ['leaves an idle channel out', 'a5 b1 b:idle a7', [1, 5, 7]],
  ['counts a woken channel only once it has caught up', 'a5 b:idle b:active b2 a7 b8 a20', [5, 7, 8]],
  ['moves to the highest watermark when all are idle', 'a9 b3 a:idle b:idle', [3, 9, 'idle']],
  ['is active again with the first channel that is', 'a1 b1 a:idle b:idle b:active b4', [1, 'idle', 'active', 4]],
  ['is not held back by a channel that ended', 'a1 a:end b7', [7]],
  ['does not end time while an idle channel may wake', 'a5 b:idle a:end', [5, 'idle']],
  ['ends time when all channels have ended', 'a5 b3 a:end b:end', [3, Infinity]],
])('%s', (_, script, expected) => {
  expect(run(2, parse(script)).heard).toEqual(expected);
});

it('holds time for a channel that is added later', () => {
  const { valve, heard } = run(1, parse('a5'));
  const added = valve.addChannel();
  valve.watermark(0, 9);
  valve.watermark(added, 7);
  expect(heard).toEqual([5, 7]);
});

it('never falls, and is no further on after a restart than before it', () => {
  const event = fc.oneof(fc.nat(20), fc.constantFrom<Event>('idle', 'active', 'idle', 'active', Infinity));
  const times = (heard: Event[]): number[] => heard.filter((item) => typeof item === 'number');
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(2), event), { maxLength: 30, size: 'max' }), (script) => {
      const before = run(3, script);
      const after = run(3, []);
      for (const channel of [0, 1, 2]) after.valve.restore(channel, before.valve.timeOf(channel));
      expect(times(before.heard)).toEqual([...new Set(times(before.heard))].sort((a, b) => a - b));
      expect(Math.max(...times(after.heard))).toBeLessThanOrEqual(Math.max(...times(before.heard)));
    }),
    { seed: 7, numRuns: 2000 },
  );
});

it('passes a catch-up time on only behind the watermark that it has delayed', () => {
  const heard: string[] = [];
  const listener = {
    watermark: (time: number) => heard.push(`watermark ${time}`),
    caughtUp: (time: number) => heard.push(`caught up ${time}`),
    idle() {},
  };
  const valve = new WatermarkValve(2, listener, new IdleGuard(() => 1000));
  valve.idle(1, true);
  valve.watermark(0, 9);
  for (const time of [900, 1000]) for (const channel of [0, 1]) valve.caughtUp(channel, time);
  expect(heard).toEqual(['watermark 9', 'caught up 900', 'caught up 1000']);
});
