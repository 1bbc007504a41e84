import { type DataStream, defineJob, WatermarkStrategy } from 'keyshed';

const at = (time: string): number => Date.parse(`2025-01-01T${time}Z`);

function inEventTime<T extends { time: number }>(stream: DataStream<T>): DataStream<T> {
  return stream.assignTimestampsAndWatermarks(
    WatermarkStrategy.forBoundedOutOfOrderness<T>('1m').withTimestampAssigner((r) => r.time),
  );
}

/** Pairs each order with a payment that follows within fifteen minutes. Order 2 is paid too late, and 4 never. */
export const paidOrders = defineJob('paid-orders', (env) => {
  const orders = env.fromElements(
    { id: 1, item: 'lamp', time: at('09:00') },
    { id: 2, item: 'desk', time: at('09:02') },
    { id: 3, item: 'chair', time: at('09:05') },
    { id: 4, item: 'rug', time: at('09:09') },
  );
  const payments = env.fromElements(
    { order: 1, cents: 2900, time: at('09:01') },
    { order: 3, cents: 8900, time: at('09:20') },
    { order: 2, cents: 24_900, time: at('09:30') },
  );
  inEventTime(orders)
    .keyBy('id')
    .intervalJoin(inEventTime(payments).keyBy('order'))
    .between(0, '15m')
    .process((order, payment) => [
      { id: order.id, item: order.item, cents: payment.cents, minutes: (payment.time - order.time) / 60_000 },
    ])
    .print();
});
