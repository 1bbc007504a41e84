// Computes the output that each job must write, with plain loops. The order of fields matters, because outputs are
// compared as bytes.
import type { Bid, Event, Reading } from './generators.js';

/**
 * Visits a topic's records in order. `all` includes the closing records. `windowed` leaves them out, because their
 * windows never fire.
 */
export interface Records<T> {
  all(visit: (record: T) => void): void;
  windowed(visit: (record: T) => void): void;
}

export type Calculation<T> = (records: Records<T>, emit: (result: object) => void) => void;

const MINUTE = 60_000;
const WINDOW_MILLIS = 10_000;
const SLIDE_MILLIS = 2000;
const SESSION_GAP_MILLIS = 10_000;

function entry<K, V>(map: Map<K, V>, key: K, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

const startOf = (time: number, size: number): number => time - (time % size);

export const unchanged: Calculation<Reading> = (records, emit) => records.all(emit);

export const minuteTotals: Calculation<Reading> = (records, emit) => {
  const minutes = new Map<number, Map<string, { count: number; sum: number }>>();
  records.windowed(({ sensor, time, celsius }) => {
    const start = startOf(time, MINUTE);
    const totals = entry(minutes, start, () => new Map());
    const total = entry(totals, sensor, () => ({ sensor, start, count: 0, sum: 0 }));
    total.count++;
    total.sum += celsius;
  });
  for (const totals of minutes.values()) for (const total of totals.values()) emit(total);
};

export const runningTotals: Calculation<Reading> = (records, emit) => {
  const totals = new Map<string, { count: number; sum: number }>();
  records.all(({ sensor, celsius }) => {
    const total = entry(totals, sensor, () => ({ sensor, count: 0, sum: 0 }));
    total.count++;
    total.sum += celsius;
    emit(total);
  });
};

export const q1: Calculation<Event> = (records, emit) =>
  records.all(({ bid }) => {
    if (!bid) return;
    const { auction, bidder, price, dateTime, extra } = bid;
    emit({ auction, bidder, price: Math.floor((price * 908) / 1000), dateTime, extra });
  });

export const q2: Calculation<Event> = (records, emit) =>
  records.all(({ bid }) => {
    if (bid && bid.auction % 123 === 0) emit({ auction: bid.auction, price: bid.price });
  });

export const q3: Calculation<Event> = (records, emit) => {
  const locals = new Map<number, object>();
  const offers: [seller: number, auction: number][] = [];
  records.all(({ person, auction }) => {
    if (auction?.category === 10) offers.push([auction.seller, auction.id]);
    if (person && ['OR', 'ID', 'CA'].includes(person.state))
      locals.set(person.id, { name: person.name, city: person.city, state: person.state });
  });
  for (const [seller, auction] of offers) if (locals.has(seller)) emit({ ...locals.get(seller), auction });
};

export const q5: Calculation<Event> = (records, emit) => {
  const windows = new Map<number, Map<number, number>>();
  records.windowed(({ bid }) => {
    if (!bid) return;
    for (let start = startOf(bid.dateTime, SLIDE_MILLIS); start > bid.dateTime - WINDOW_MILLIS; start -= SLIDE_MILLIS) {
      const counts = entry(windows, start, () => new Map());
      counts.set(bid.auction, (counts.get(bid.auction) ?? 0) + 1);
    }
  });
  for (const [start, counts] of windows) {
    const [auction, count] = [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0]!;
    emit({ start, auction, count });
  }
};

export const q7: Calculation<Event> = (records, emit) => {
  const highest = new Map<number, Bid>();
  records.windowed(({ bid }) => {
    if (!bid) return;
    const start = startOf(bid.dateTime, WINDOW_MILLIS);
    const best = entry(highest, start, () => bid);
    if (bid.price > best.price || (bid.price === best.price && bid.auction < best.auction)) highest.set(start, bid);
  });
  for (const { auction, bidder, price, dateTime, extra } of highest.values())
    emit({ auction, bidder, price, dateTime, extra });
};

export const q8: Calculation<Event> = (records, emit) => {
  const persons: { id: number; name: string; start: number }[] = [];
  const sellers = new Set<string>();
  records.windowed(({ person, auction }) => {
    if (person) persons.push({ id: person.id, name: person.name, start: startOf(person.dateTime, WINDOW_MILLIS) });
    if (auction) sellers.add(`${auction.seller} ${startOf(auction.dateTime, WINDOW_MILLIS)}`);
  });
  for (const person of persons) if (sellers.has(`${person.id} ${person.start}`)) emit(person);
};

export const q11: Calculation<Event> = (records, emit) => {
  const sessions = new Map<number, { bidder: number; count: number; first: number; last: number }>();
  records.windowed(({ bid }) => {
    if (!bid) return;
    const { bidder, dateTime } = bid;
    const before = sessions.get(bidder);
    if (before && dateTime - before.last > SESSION_GAP_MILLIS) {
      emit(before);
      sessions.delete(bidder);
    }
    const session = entry(sessions, bidder, () => ({ bidder, count: 0, first: dateTime, last: dateTime }));
    session.count++;
    session.last = dateTime;
  });
  for (const session of sessions.values()) emit(session);
};

export const q18: Calculation<Event> = (records, emit) => {
  const prices = new Map<number, Map<number, number>>();
  records.all(({ bid }) => {
    if (!bid) return;
    const byBidder = entry(prices, bid.auction, () => new Map());
    emit({ bid, previousPrice: byBidder.get(bid.bidder) ?? 0 });
    byBidder.set(bid.bidder, bid.price);
  });
};
