// Every record is a function of its index and the seed, so any stretch can be made again without the rest.

const SEED = 0x5eed1e55;
export const START = Date.UTC(2024, 0, 1);
/** Records for each millisecond of event time. */
export const DENSITY = 10;
/**
 * The last so many records of a topic are all stamped later than any open window ends. They reach every partition and
 * task, and so close the last windows in all systems alike. Their own windows stay open.
 */
export const CLOSING = 10_000;

export interface Generator<T> {
  /** How far the closing records lie ahead, in milliseconds. */
  readonly leap: number;
  at(index: number, time: number): T;
}

export function timeAt(index: number, records: number, leap: number): number {
  const ordinary = records - CLOSING;
  return START + (index < ordinary ? Math.floor(index / DENSITY) : ordinary / DENSITY + leap);
}

/** A whole number from 0 to `bound` - 1. `field` tells a record's draws apart. */
function draw(index: number, field: number, bound: number): number {
  let x = Math.imul(index ^ SEED, 0x9e3779b1) + Math.imul(field, 0x7f4a7c15);
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return ((x ^ (x >>> 16)) >>> 0) % bound;
}

function pick(index: number, field: number, choices: readonly string[]): string {
  return choices[draw(index, field, choices.length)]!;
}

export interface Reading {
  sensor: string;
  time: number;
  celsius: number;
  site: string;
  ok: boolean;
}

const SITES = ['north', 'south', 'east', 'west'];

/** About 85 bytes as JSON. Temperatures are odd quarters: their sums are exact in any order, and all write them alike. */
export function readings(sensors: number): Generator<Reading> {
  return {
    leap: 60_000,
    at(index, time) {
      // A multiplier that shares no factor with the number of sensors visits each in turn, in scattered order.
      const sensor = (index * 7919) % sensors;
      const celsius = draw(index, 0, 80) / 2 + 0.25;
      return { sensor: `sensor-${sensor}`, time, celsius, site: SITES[sensor % SITES.length]!, ok: index % 97 !== 0 };
    },
  };
}

export type Person = ReturnType<typeof person>;
export type Auction = ReturnType<typeof auction>;
export type Bid = ReturnType<typeof bid>;
export type Event = { person?: Person; auction?: Auction; bid?: Bid };

/** Of every 50 events, the first is a person, three are auctions and the others bids. */
const ROUND = 50;
const AUCTIONS = 3;
const FIRST_ID = 1000;
/** Another person and another auction become the hot one after so many. */
const HOT_SPAN = 100;
/** An event may name an id that is this far from having been announced. */
const LEAD = 10;

const LETTERS = Array.from({ length: 1 << 16 }, (_, at) => String.fromCharCode(97 + draw(at, 99, 26))).join('');
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CITIES = ['Tucson', 'Fresno', 'Boise', 'Eugene', 'Spokane', 'Casper', 'San Diego', 'Salem'];
const CHANNELS = ['search', 'social', 'mail', 'direct'];

/** Within a fifth of that length. */
function text(index: number, field: number, length: number): string {
  const from = draw(index, field, LETTERS.length - 2 * length);
  return LETTERS.slice(from, from + Math.ceil(length * 0.8) + (from % Math.ceil(length * 0.4)));
}

/** The hot id with that chance in a hundred, and otherwise one of the `active` newest. */
function idNear(index: number, field: number, newest: number, hot: number, active: number): number {
  if (draw(index, field, 100) < hot) return FIRST_ID + newest - (newest % HOT_SPAN);
  const oldest = Math.max(0, newest - active + 1);
  return FIRST_ID + oldest + draw(index, field + 1, newest - oldest + 1 + LEAD);
}

/** Cents, spread evenly over six orders of magnitude. */
function price(index: number, field: number): number {
  return (100 + draw(index, field, 900)) * 10 ** draw(index, field + 1, 6);
}

function person(index: number, round: number, dateTime: number) {
  return {
    id: FIRST_ID + round,
    name: `${text(index, 0, 6)} ${text(index, 1, 8)}`,
    email: `${text(index, 2, 8)}@${text(index, 3, 6)}.example`,
    creditCard: [4, 5, 6, 7].map((field) => 1000 + draw(index, field, 9000)).join(' '),
    city: pick(index, 8, CITIES),
    state: pick(index, 9, STATES),
    dateTime,
    extra: text(index, 10, 125),
  };
}

function auction(index: number, round: number, dateTime: number) {
  const initialBid = price(index, 2);
  return {
    id: FIRST_ID + round * AUCTIONS + (index % ROUND) - 1,
    itemName: text(index, 0, 15),
    description: text(index, 1, 60),
    initialBid,
    reserve: initialBid + price(index, 4),
    dateTime,
    expires: dateTime + 1 + draw(index, 6, 400),
    seller: idNear(index, 7, round, 75, 1000),
    category: 10 + draw(index, 9, 5),
    extra: text(index, 10, 370),
  };
}

function bid(index: number, round: number, dateTime: number) {
  return {
    auction: idNear(index, 0, (round + 1) * AUCTIONS - 1, 50, 100),
    bidder: idNear(index, 2, round, 75, 1000),
    price: price(index, 4),
    channel: pick(index, 6, CHANNELS),
    url: `https://auctions.example/${text(index, 7, 12)}`,
    dateTime,
    extra: text(index, 8, 30),
  };
}

/** Nexmark's auction site. The values of a person come to about 200 bytes, an auction's to 500 and a bid's to 100. */
export const nexmark: Generator<Event> = {
  leap: 11_000,
  at(index, time) {
    const round = Math.floor(index / ROUND);
    const place = index % ROUND;
    if (place === 0) return { person: person(index, round, time) };
    return place <= AUCTIONS ? { auction: auction(index, round, time) } : { bid: bid(index, round, time) };
  },
};
