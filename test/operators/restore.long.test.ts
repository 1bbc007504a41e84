import { afterAll, beforeAll, describe, it } from 'vitest';
import { createLogger } from '../../src/base/logger.js';
import { connect } from '../../src/entry/executor.js';
import type { Backend } from '../../src/runtime/context/job-context.js';
import { brokers, redisUrl } from '../services/addresses.js';
import { CATALOGUE } from './catalogue/index.js';
import { inAnyOrder, overtaken } from './support/order.js';
import { play, valuesOf } from './support/play.js';
import { scriptOf, withRestores } from './support/script.js';

let backend: Backend;
beforeAll(async () => void (backend = await connect({ brokers, redisUrl }, createLogger('silent'))));
afterAll(() => Promise.all([backend.log.close(), backend.store.close()]));

describe.concurrent('restored on Kafka and Redis at parallelism 3, the results equal a plain calculation:', () => {
  it.for(Object.keys(CATALOGUE))('%s', async (name, { expect }) => {
    const entry = CATALOGUE[name]!;
    const { steps, arrivals } = scriptOf(name.length, entry);
    // The first restore finds the job at rest, with state in Redis, and the second finds work under way.
    const third = Math.floor(steps.length / 3);
    const script = withRestores(steps, (index) => index === third || index === 2 * third);
    const events = await play(entry, script, { backend, parallelism: 3, abruptFrom: 2 * third });
    expect(entry.expected(arrivals)).not.toEqual([]);
    expect(inAnyOrder(valuesOf(events))).toEqual(inAnyOrder(entry.expected(arrivals)));
    if (entry.onTime && !entry.lags) expect(overtaken(events)).toEqual([]);
    expect(events).toContainEqual({ watermark: Infinity });
  });
});
