// The benchmark's jobs in Keyshed, written with the public API only. `job.count` is called for each decoded record, and
// tells the harness about the first and the last.
import {
  EventTimeSessionWindows,
  json,
  kafkaSink,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  SlidingEventTimeWindows,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { counted, formatOf } from './formats.mjs';

/** The parallelism after an exchange. With a parallelism of 1, a system could leave the shuffle out. */
const RECEIVERS = 2;
const LOCAL_STATES = new Set(['OR', 'ID', 'CA']);

const plain = (env, job) =>
  env.fromSource(
    kafkaSource({ topic: job.input, format: counted(json(), job) }),
    WatermarkStrategy.forMonotonousTimestamps(),
  );

function bySensor(env, job) {
  if (job.parallelism) env.setParallelism(job.parallelism);
  return env
    .fromSource(keyedTopicSource({ topic: job.input, format: counted(formatOf(job.format, 'reading'), job) }))
    .reinterpretAsKeyedStream((reading) => reading.sensor, Types.STRING);
}

const bids = (env, job) =>
  plain(env, job)
    .filter((event) => event.bid !== undefined)
    .map((event) => event.bid);

const write = (results, job) => results.sinkTo(kafkaSink({ topic: job.output, format: formatOf(job.format, 'total') }));

const summing = {
  createAccumulator: () => ({ count: 0, sum: 0 }),
  add(reading, total) {
    total.count++;
    total.sum += reading.celsius;
    return total;
  },
  merge: (a, b) => ({ count: a.count + b.count, sum: a.sum + b.sum }),
  getResult: (total) => total,
};

const counting = {
  createAccumulator: () => 0,
  add: (_, count) => count + 1,
  merge: (a, b) => a + b,
  getResult: (count) => count,
};

const minuteTotals = (readings) =>
  readings
    .window(TumblingEventTimeWindows.of('1m'))
    .aggregate(summing, (sensor, { start }, [{ count, sum }]) => [{ sensor, start, count, sum }]);

const reinterpretWindow = (env, job) => write(minuteTotals(bySensor(env, job)), job);

function shuffle(env, job) {
  plain(env, job)
    .keyBy((reading) => reading.sensor, Types.STRING)
    .sinkTo(keyedTopicSink({ topic: job.output, partitions: 8, format: json() }));
}

function keyByWindow(env, job) {
  const readings = plain(env, job).keyBy((reading) => reading.sensor, Types.STRING);
  write(minuteTotals(readings).setParallelism(RECEIVERS), job);
}

function rolling(env, job) {
  const totals = bySensor(env, job).fold({ sensor: '', count: 0, sum: 0 }, ({ count, sum }, { sensor, celsius }) => ({
    sensor,
    count: count + 1,
    sum: sum + celsius,
  }));
  write(totals, job);
}

/** Nexmark query 1: converts each bid's price to euros. */
function q1(env, job) {
  const inEuros = bids(env, job).map(({ auction, bidder, price, dateTime, extra }) => ({
    auction,
    bidder,
    price: Math.floor((price * 908) / 1000),
    dateTime,
    extra,
  }));
  write(inEuros, job);
}

/** Nexmark query 2: selects the bids on a few auctions. */
function q2(env, job) {
  const chosen = bids(env, job)
    .filter((bid) => bid.auction % 123 === 0)
    .map(({ auction, price }) => ({ auction, price }));
  write(chosen, job);
}

/** Nexmark query 3: joins the auctions of one category with their sellers, if those live in one of three states. */
function q3(env, job) {
  // A stream with several readers copies its records for each further reader, so drop the bids before the split.
  const events = plain(env, job).filter((event) => event.bid === undefined);
  const persons = events
    .filter(({ person }) => person !== undefined && LOCAL_STATES.has(person.state))
    .map(({ person: { id, name, city, state } }) => ({ id, name, city, state }));
  const auctions = events
    .filter(({ auction }) => auction?.category === 10)
    .map(({ auction: { id, seller } }) => ({ id, seller }));
  const offer = ({ name, city, state }, auction) => ({ name, city, state, auction });
  const offers = persons
    .connect(auctions)
    .keyBy(
      (person) => person.id,
      (auction) => auction.seller,
      Types.LONG,
    )
    .process({
      processElement1(person, context, out) {
        context.getState('person').update(person);
        const waiting = context.getListState('waiting');
        for (const auction of waiting.get()) out.collect(offer(person, auction));
        waiting.clear();
      },
      processElement2(auction, context, out) {
        const person = context.getState('person').value();
        if (person) out.collect(offer(person, auction.id));
        else context.getListState('waiting').add(auction.id);
      },
    });
  write(offers.setParallelism(RECEIVERS), job);
}

/** Nexmark query 5: finds the auction with the most bids in each sliding window. */
function q5(env, job) {
  const hottest = bids(env, job)
    .map((bid) => bid.auction)
    .keyBy((auction) => auction, Types.LONG)
    .window(SlidingEventTimeWindows.of('10s', '2s'))
    .aggregate(counting, (auction, { start }, [count]) => [{ start, auction, count }])
    .setParallelism(RECEIVERS)
    .windowAll(TumblingEventTimeWindows.of('2s'))
    .reduce((a, b) => (b.count > a.count || (b.count === a.count && b.auction < a.auction) ? b : a));
  write(hottest, job);
}

/** Nexmark query 7: finds the highest bid of each window. */
function q7(env, job) {
  const higher = (a, b) => (b.price > a.price || (b.price === a.price && b.auction < a.auction) ? b : a);
  const highest = bids(env, job)
    .map(({ auction, bidder, price, dateTime, extra }) => ({ auction, bidder, price, dateTime, extra }))
    .keyBy((bid) => bid.auction, Types.LONG)
    .window(TumblingEventTimeWindows.of('10s'))
    .reduce(higher)
    .setParallelism(RECEIVERS)
    .windowAll(TumblingEventTimeWindows.of('10s'))
    .reduce(higher);
  write(highest, job);
}

/** Nexmark query 8: finds the people who register and open an auction within the same window. */
function q8(env, job) {
  const newSellers = plain(env, job)
    .filter((event) => event.bid === undefined)
    .map(({ person, auction }) =>
      person ? { id: person.id, name: person.name, sells: false } : { id: auction.seller, name: '', sells: true },
    )
    .keyBy((user) => user.id, Types.LONG)
    .window(TumblingEventTimeWindows.of('10s'))
    .reduce(
      (a, b) => ({ id: a.id, name: a.name || b.name, sells: a.sells || b.sells }),
      (id, { start }, [{ name, sells }]) => (name && sells ? [{ id, name, start }] : []),
    );
  write(newSellers.setParallelism(RECEIVERS), job);
}

/** Nexmark query 11: counts the bids in each session of each bidder. */
function q11(env, job) {
  const gap = 10_000;
  const sessions = bids(env, job)
    .map((bid) => bid.bidder)
    .keyBy((bidder) => bidder, Types.LONG)
    .window(EventTimeSessionWindows.withGap(gap))
    .aggregate(counting, (bidder, { start, end }, [count]) => [{ bidder, count, first: start, last: end - gap }]);
  write(sessions.setParallelism(RECEIVERS), job);
}

/** Nexmark query 18: keeps each bidder's latest bid on each auction. */
function q18(env, job) {
  const latest = bids(env, job)
    .keyBy((bid) => [bid.bidder, bid.auction], Types.TUPLE(Types.LONG, Types.LONG))
    .process((bid, context, out) => {
      const state = context.getState('last');
      const last = state.value();
      if (last && last.dateTime > bid.dateTime) return;
      state.update(bid);
      out.collect({ bid, previousPrice: last?.price ?? 0 });
    });
  write(latest.setParallelism(RECEIVERS), job);
}

export const JOBS = {
  'reinterpret-window': reinterpretWindow,
  'reinterpret-window-avro': reinterpretWindow,
  shuffle,
  'keyby-window': keyByWindow,
  'rolling-1m-keys': rolling,
  q1,
  q2,
  q3,
  q5,
  q7,
  q8,
  q11,
  q18,
};
