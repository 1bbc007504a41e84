// The same sums in a plain kafkajs loop, with no output and no stored state. The clock starts once it has joined its group.
import kafkajs from 'kafkajs';
import { measure, WINDOW } from './workload.mjs';

await measure(async ({ brokers, topic, name, records }) => {
  const consumer = new kafkajs.Kafka({ brokers: brokers.split(','), logLevel: kafkajs.logLevel.NOTHING }).consumer({
    groupId: name,
  });
  const bySensor = new Map();
  let started;
  let seen = 0;
  consumer.on(consumer.events.GROUP_JOIN, () => (started ??= performance.now()));
  await consumer.connect();
  await consumer.subscribe({ topic, fromBeginning: true });

  await new Promise((resolve, reject) => {
    consumer.on(consumer.events.CRASH, (event) => reject(event.payload.error));
    const eachBatch = async ({ batch }) => {
      for (const message of batch.messages) {
        const { sensor, time, celsius } = JSON.parse(message.value.toString());
        const start = time - (time % WINDOW);
        let windows = bySensor.get(sensor);
        if (!windows) bySensor.set(sensor, (windows = new Map()));
        let total = windows.get(start);
        if (!total) windows.set(start, (total = { sensor, start, count: 0, sum: 0 }));
        total.count++;
        total.sum += celsius;
      }
      seen += batch.messages.length;
      if (seen >= records) resolve();
    };
    consumer.run({ eachBatch }).catch(reject);
  });
  const seconds = (performance.now() - started) / 1000;
  return { seconds, totals: [...bySensor.values()].flatMap((windows) => [...windows.values()]) };
});
