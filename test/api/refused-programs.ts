// Mistakes that the compiler must refuse in one line. types.test.ts compiles them against the built declarations.

const PREAMBLE = `import { type Collector, json, kafkaSink, kafkaSource, perTask, StreamExecutionEnvironment, TumblingEventTimeWindows } from 'keyshed';
interface Order { user: string; cents: number }
const env = StreamExecutionEnvironment.createLocalEnvironment();
const orders = env.fromCollection<Order>([]);
const byUser = orders.keyBy('user');
const minute = TumblingEventTimeWindows.of('1m');`;

const A_SINK = /'"a sink, such as kafkaSink\(\{ topic, format \}\)"'\.$/;
const A_SOURCE = /'"a source, such as kafkaSource\(\{ topic, format \}\)"'\.$/;
const SYNCHRONOUS = /'"a synchronous function\. To await something, use AsyncDataStream"'\.$/;
const A_FIELD = /^Argument of type '"usr"' is not assignable to parameter of type '.*"user".*'\.$/;
const A_NUMBER_FIELD = /^Argument of type '"(nope|user)"' is not assignable to parameter of type '"cents"'\.$/;

/** Each statement, with the compiler's whole message for it. */
export const REFUSED: readonly (readonly [statement: string, message: RegExp])[] = [
  ['orders.sinkTo(json())', A_SINK],
  ['byUser.sinkTo(json())', A_SINK],
  ["orders.sinkTo(kafkaSource({ topic: 't', format: json() }))", A_SINK],
  ['env.fromSource(json())', A_SOURCE],
  ["env.fromSource(kafkaSink({ topic: 't', format: json() }))", A_SOURCE],
  ['orders.filter(async (order) => order.cents > 0)', SYNCHRONOUS],
  ['orders.filter({ filter: async () => true })', SYNCHRONOUS],
  ['orders.map(async (order) => order.cents)', SYNCHRONOUS],
  ['orders.map((order) => fetch(order.user))', SYNCHRONOUS],
  ['orders.map(perTask(() => async (order: Order) => order.cents))', SYNCHRONOUS],
  ['orders.flatMap(async (order) => [order])', SYNCHRONOUS],
  ['orders.flatMap(async (order, out: Collector<Order>) => out.collect(order))', SYNCHRONOUS],
  ['orders.process(async (order) => [order])', SYNCHRONOUS],
  ['byUser.process(async (_order, context) => [context.currentKey])', SYNCHRONOUS],
  ['orders.connect(orders).map(async (order) => order, String)', SYNCHRONOUS],
  ['orders.connect(orders).map((order) => order, async (order) => order)', SYNCHRONOUS],
  ['byUser.reduce(async (first) => first)', SYNCHRONOUS],
  ["orders.join(orders).where('user').equalTo('user').window(minute).apply(async (left) => left)", SYNCHRONOUS],
  ["orders.keyBy('usr')", A_FIELD],
  ["orders.keyBy('cents', 'usr')", A_FIELD],
  ["orders.reinterpretAsKeyedStream('usr')", A_FIELD],
  ["orders.partitionCustom(() => 0, 'usr')", A_FIELD],
  ["orders.join(orders).where('usr')", A_FIELD],
  ["orders.connect(orders).keyBy('usr', 'user')", A_FIELD],
  ["byUser.sum('nope')", A_NUMBER_FIELD],
  ["byUser.window(minute).sum('user')", A_NUMBER_FIELD],
];

export const REFUSED_PROGRAM = [PREAMBLE, ...REFUSED.map(([statement]) => `${statement};`)].join('\n');

/** Pairs each error in the compiler's output with its statement, or with its place if it is in another file. */
export function complaintsIn(output: string): [statement: string, message: string][] {
  const lines = REFUSED_PROGRAM.split('\n');
  return Array.from(
    output.matchAll(/^(?:(\S+)\((\d+),\d+\): )?error TS\d+: (.*(?:\n .*)*)/gm),
    ([, file, line, message]) => [
      file === 'refused.ts' ? lines[Number(line) - 1]!.slice(0, -1) : `${file}:${line}`,
      message!,
    ],
  );
}
