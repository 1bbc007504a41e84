// Checked by the compiler alone (see test/api/types.test.ts): records, keys and values are inferred from the options.
import { json, kafkaSink, kafkaSource, StreamExecutionEnvironment, type KafkaMessage, type DataStream } from 'keyshed';
interface Order {
  id: string;
  n: number;
}
const env = StreamExecutionEnvironment.createLocalEnvironment();
const orders = env.fromSource(kafkaSource({ topic: 'a', format: json<Order>() }));
orders.sinkTo(kafkaSink({ topic: 'b', format: json(), key: (order) => order.id }));
orders.keyBy('id').sinkTo(kafkaSink({ topic: 'b', format: json(), key: (order) => order.id }));
orders.sinkTo(kafkaSink({ topic: (order) => order.id, format: json(), key: (order) => order.n, keyFormat: json() }));
orders.sinkTo(
  kafkaSink({ topic: 'b', format: json(), key: (order) => order.id, value: (order) => (order.n ? order : null) }),
);
orders.sinkTo(
  kafkaSink({
    topic: 'b',
    format: json<number>(),
    key: (order) => order.n,
    keyFormat: json<number>(),
    value: (order) => order.n,
  }),
);
orders.sinkTo(
  kafkaSink({ topic: 'b', format: json(), key: (order) => order.n, keyFormat: json(), value: (order) => order.n }),
);
orders.sinkTo(kafkaSink<Order>({ topic: 'b', format: json(), key: (order) => order.id }));
// @ts-expect-error: a number needs a keyFormat
orders.sinkTo(kafkaSink({ topic: 'b', format: json(), key: (order) => order.n }));
// @ts-expect-error: the format cannot write the record
orders.sinkTo(kafkaSink({ topic: 'b', format: json<number>() }));
// @ts-expect-error: the format cannot write the value
orders.sinkTo(kafkaSink({ topic: 'b', format: json<string>(), value: (order) => order.n }));
const messages = env.fromSource(
  kafkaSource({ topic: /a/, format: json<Order>(), messages: true, keyFormat: json<number>(), tombstones: 'null' }),
);
export const withKeyFormat: DataStream<KafkaMessage<Order | null, number>> = messages;
messages.sinkTo(
  kafkaSink({
    topic: 'b',
    format: json(),
    keyFormat: json(),
    key: (order) => order.key,
    value: (order) => order.value,
    headers: (order) => order.headers,
  }),
);
export const withTextKeys: DataStream<KafkaMessage<Order>> = env.fromSource(
  kafkaSource({ topic: ['a'], format: json<Order>(), messages: true }),
);
export const withNulls: DataStream<Order | null> = env.fromSource(
  kafkaSource({ topic: ['a'], format: json<Order>(), tombstones: 'null' }),
);
// @ts-expect-error: a tombstone is null
env.fromSource(kafkaSource({ topic: 'a', format: json<Order>(), tombstones: 'null' })).map((order) => order.id);
