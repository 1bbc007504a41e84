import { json, kafkaSource, StreamExecutionEnvironment } from '../../../src/index.js';
import { brokers, redisUrl } from '../../services/addresses.js';

/** All that is committed in the topic by now. */
export function recordsOf<T>(topic: string): Promise<T[]> {
  return StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl })
    .fromSource(kafkaSource({ topic, format: json<T>(), bounded: true }))
    .executeAndCollect();
}
