import type { Log } from '../../src/contracts/log.js';
import { Tail } from '../support/log-records.js';

export function unless13(n: number): number {
  if (n === 13) throw new Error('unlucky');
  return n;
}

export async function lettersIn(log: Log, topic: string) {
  const letters = [];
  for (const [partition, end] of (await log.offsets(topic, 'end')).entries()) {
    const tail = await new Tail(log, { topic, partition }).to(end);
    tail.reader.close();
    for (const { value, headers } of tail.records) {
      const about = Object.fromEntries(headers.map(({ key, value }) => [key.replace('keyshed.', ''), String(value)]));
      letters.push({ value: String(value), ...about } as Record<string, string>);
    }
  }
  return letters;
}
