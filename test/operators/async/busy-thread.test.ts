// The timeout of an async call measures the service, and not the time in which the job blocks its own thread.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setImmediate as nextPass } from 'node:timers/promises';
import { AsyncDataStream, StreamExecutionEnvironment } from 'keyshed';
import { describe, expect, it, onTestFinished } from 'vitest';

const numbers = (...values: number[]) => StreamExecutionEnvironment.createLocalEnvironment().fromCollection(values);
const block = (millis: number): void => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, millis);
const fallBack = (n: number): string[] => [`no answer for ${n}`];

/** Blocks the thread in every pass of the event loop, until the test is over. */
function stayBusy(millis: number): void {
  let immediate: NodeJS.Immediate;
  const again = (): void => void (immediate = setImmediate(() => (block(millis), again())));
  again();
  onTestFinished(() => clearImmediate(immediate));
}

describe.each(['orderedWait', 'unorderedWait'] as const)('%s', (method) => {
  it('uses large replies to requests that could not be sent until the timeout was over', async () => {
    const server = createServer((_, response) => response.end(Buffer.alloc(500_000))).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const ask = async (): Promise<number> => (await (await fetch(url)).arrayBuffer()).byteLength;
    await ask();

    const asyncInvoke = async (n: number): Promise<string[]> => {
      if (n === 3) block(600);
      return [`${await ask()} bytes for ${n}`];
    };
    const results = AsyncDataStream[method](numbers(1, 2, 3), { asyncInvoke, timeout: fallBack }, { timeout: 500 });
    expect((await results.executeAndCollect()).sort()).toEqual([1, 2, 3].map((n) => `500000 bytes for ${n}`));
  });
});

it('on a thread that is always busy, retries run their course and a call with no answer still times out', async () => {
  let attempts = 0;
  const asyncInvoke = async (n: number): Promise<string[]> => {
    if (n === 2) return new Promise(() => {});
    for (let pass = 0; pass < 5; pass++) await nextPass();
    if (++attempts < 4) throw new Error('Try again.');
    return [`answer for ${n}`];
  };
  stayBusy(10);
  const options = { timeout: 20, retry: { attempts: 4, delay: 0 } };
  const results = AsyncDataStream.orderedWait(numbers(1, 2), { asyncInvoke, timeout: fallBack }, options);
  expect(await results.executeAndCollect()).toEqual(['answer for 1', 'no answer for 2']);
});
