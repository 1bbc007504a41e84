// Records with keys of every type, and a job that counts them by key with no exchange.
import { json, keyedTopicSource, type KeyType, StreamExecutionEnvironment } from 'keyshed';
import type { KeyedTopicSourceOptions } from '../../connectors/kafka/keyed/keyed-topic-options.js';
import { brokers, redisUrl } from '../services/addresses.js';

export interface Row {
  id: number;
  key: any;
}

const KEYS = 60;
const IDS = [...Array(3 * KEYS).keys()];

export const format = json<Row>({ bigint: true });
const encode = format.encoder();
export const textOf = (row: Row): string => Buffer.from(encode(row)).toString();

export const text = (n: number): string => ['user-', 'Zürich ', '東京', '🙂'][n % 4]! + n;
// Negative numbers are where an int and a long hash differently.
export const int = (n: number): number => (n - 30) * 71_582_788;
export const long = (n: number): number | bigint => (n % 2 ? n - 30 : BigInt(n - 31) * 290_000_000_000_000_003n);

/** Three rounds, in each of which every key comes once. */
export const rowsOf = (keyOf: (n: number) => unknown): Row[] => IDS.map((id) => ({ id, key: keyOf(id % KEYS) }));

/** For each row: its id, and how many of its key have come by then. */
export const COUNTS = IDS.map((id) => [id, Math.floor(id / KEYS) + 1]);

export const byId = (counts: number[][] = []): number[][] => counts.toSorted((a, b) => a[0]! - b[0]!);

export const environment = () => StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });

export async function count(
  type: KeyType<any> | undefined,
  tasks: number,
  options: Pick<KeyedTopicSourceOptions<Row>, 'topic' | 'layout' | 'bounded'>,
) {
  const counts = environment()
    .setParallelism(tasks)
    .fromSource(keyedTopicSource({ ...options, format }))
    .reinterpretAsKeyedStream(({ key }) => key, type)
    .fold([0, 0], ([, seen], { id }) => [id, seen! + 1]);
  return byId(await counts.executeAndCollect());
}
