import { Ambiguity } from '../record-decoder.js';
import { choicesThatFit, readerFor, type Spelling } from './convention.js';
import { instantsIn } from './time-zone.js';

/** The orders in which a date may give its day (d), month (m) and year (y). */
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
/** What a date that is written as a number may count: milliseconds or seconds since 1970, or Excel's days. */
export const DATE_NUMBERS = ['milliseconds', 'seconds', 'excel'] as const;
/** The order of day, month and year in a date. For example, `'dmy'` reads 01/02/2024 as the first of February. */
type DateOrder = (typeof DATE_ORDERS)[number];

/** How `fileSource` reads columns of the type `'timestamp'`. All these options need `columns`. */
export interface DateOptions {
  /**
   * The order of day, month and year. `01/02/2024` is 1 February with `'dmy'`, and 2 January with `'mdy'`. By default
   * the order is inferred from the column's dates at the start of the file, and a date that remains ambiguous stops the
   * job.
   */
  readonly dateOrder?: DateOrder;
  /**
   * The unit of dates that are written as a plain number: `'milliseconds'` or `'seconds'` since 1970, or `'excel'` for
   * days as Excel counts them. There is no default: without this option such a number stops the job, unless it looks
   * like `20240131`.
   */
  readonly dateNumbers?: (typeof DATE_NUMBERS)[number];
  /**
   * The earliest year that a two-digit year can mean. With 1950, `50` means 1950 and `49` means 2049. There is no
   * default: without this option a two-digit year stops the job.
   */
  readonly yearsFrom?: number;
  /**
   * The time zone of dates and times that are written without an offset, such as `'Europe/Berlin'`. The default is UTC,
   * whatever the machine's time zone is.
   */
  readonly timeZone?: string;
}

const DAY = 86_400_000;
/**
 * `epoch` is Excel's day number for 1 January 1970. Excel wrongly takes 1900 for a leap year, so its day numbers are
 * right only from `firstCorrectDay` on.
 */
const EXCEL = { epoch: 25_569, firstCorrectDay: 61 };
const LATEST = Date.UTC(9999, 11, 31, 23, 59, 59, 999);
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/;
const ZONE = String.raw` *(?<utc>z|utc?|gmt)? *(?:(?<sign>[-+])(?<zoneHours>\d\d?)(?::?(?<zoneMinutes>[0-5]\d))?(?: \(.*\))?)?$`;
const TIME = new RegExp(
  String.raw`(?:t|,? +(?:at )?)(?<hours>\d\d?):(?<minutes>[0-5]\d)(?::(?<seconds>[0-5]\d)(?:[.,](?<fraction>\d+))?)?` +
    String.raw`(?: *(?<half>[ap])\.?m\.?)?${ZONE}`,
);
const COMPACT_TIME = new RegExp(
  String.raw`(?<=^\d{8})t(?<hours>\d\d)(?<minutes>[0-5]\d)(?:(?<seconds>[0-5]\d)(?:[.,](?<fraction>\d+))?)?${ZONE}`,
);
const COMPACT_DATE = /^((?:19|20)\d\d)(\d\d)(\d\d)$/;
const THREE_PARTS = /^(\d+|[a-z]+)(?:st|nd|rd|th)?[-/., 年]+(\d+|[a-z]+)(?:st|nd|rd|th)?[-/., 月]+(\d+)[.日]?$/;
const NUMBER = /^-?\d+(?:[.,]\d+)?$/;

/**
 * Returns a function that reads a date, with or without a time, as milliseconds since 1970. The result never depends on
 * the machine's time zone or clock.
 */
export function dateReader(options: DateOptions, samples: readonly string[]): (text: string) => number | undefined {
  const { dateOrder, timeZone } = options;
  const instantOf = timeZone === undefined ? (wallTime: number): number => wallTime : instantsIn(timeZone);
  const spelling: Spelling<DateOrder, number> = {
    option: 'dateOrder',
    choices: DATE_ORDERS,
    read: (text, order) => readDate(text, order, options, instantOf),
    describe: (millis) =>
      new Date(millis).toLocaleDateString('en-GB', { dateStyle: 'long', timeZone: timeZone ?? 'UTC' }),
  };
  // A date that starts with a four-digit year is read the same under every order, so only one order is tried.
  const isYearFirst = (text: string): boolean => /^\d{4}/.test(text);
  const readYearFirst = readerFor(spelling, ['ymd']);
  const possible = dateOrder
    ? [dateOrder]
    : choicesThatFit(
        spelling,
        samples.filter((text) => !isYearFirst(text)),
      );
  const read = readerFor(spelling, possible, dateOrder !== undefined);
  return (text) => (isYearFirst(text) ? readYearFirst(text) : read(text));
}

function readDate(
  original: string,
  order: DateOrder,
  { dateNumbers, yearsFrom }: DateOptions,
  instantOf: (wallTime: number) => number,
): number | undefined {
  if (NUMBER.test(original) && (dateNumbers || !COMPACT_DATE.test(original)))
    return fromNumber(Number(original.replace(',', '.')), dateNumbers, instantOf);
  const text = original.toLowerCase().replace(WEEKDAY, '');
  const time = TIME.exec(text) ?? COMPACT_TIME.exec(text);
  const day = startOfDay(text.slice(0, time?.index), order, yearsFrom);
  if (day === undefined || !time) return day === undefined ? day : instantOf(day);

  const { hours, minutes, seconds = 0, fraction = '', half, utc, sign, zoneHours = 0, zoneMinutes = 0 } = time.groups!;
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const millis = ((hour * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + Number(`${fraction}000`.slice(0, 3));
  if (millis > DAY || Number(zoneHours) > 18) return undefined;
  if (!utc && !sign) return instantOf(day + millis);
  return day + millis - (sign === '-' ? -60_000 : 60_000) * (Number(zoneHours) * 60 + Number(zoneMinutes));
}

function startOfDay(text: string, order: DateOrder, yearsFrom: number | undefined): number | undefined {
  const [, a, b, c] = THREE_PARTS.exec(text) ?? COMPACT_DATE.exec(text) ?? [];
  if (a === undefined || b === undefined || c === undefined) return undefined;
  const [year, month, day] = inOrder(a, b, c, order);
  if ((year.length !== 4 && year.length !== 2) || !/^\d\d?$/.test(day) || isWord(year)) return undefined;
  const monthIndex = isWord(month)
    ? MONTHS.findIndex((name) => month.length >= 3 && name.startsWith(month))
    : Number(month) - 1;
  const first = yearsFrom ?? 2000;
  const date = new Date(0);
  const fullYear = year.length === 4 ? Number(year) : first + ((Number(year) - (first % 100) + 100) % 100);
  const start = date.setUTCFullYear(fullYear, monthIndex, Number(day));
  // Date rolls an impossible day over into the next month, as from 30 February to March. Refuse such a day.
  if (date.getUTCMonth() !== monthIndex || date.getUTCDate() !== Number(day)) return undefined;
  if (year.length === 4 || yearsFrom !== undefined) return start;
  throw new Ambiguity('whose year has no century; give the first year that it could be, as in yearsFrom: 1950');
}

/**
 * Sorts the three parts of a date into year, month and day. A four-digit year or a month's name shows its own position,
 * and `order` decides the rest.
 */
function inOrder(a: string, b: string, c: string, order: DateOrder): [string, string, string] {
  if (isWord(a)) return [c, a, b];
  if (a.length === 4 || (order === 'ymd' && !(isWord(b) && c.length === 4))) return [a, b, c];
  return order === 'mdy' && !isWord(b) ? [c, a, b] : [c, b, a];
}

function isWord(part: string): boolean {
  return part.charCodeAt(0) > 0x39;
}

function fromNumber(
  value: number,
  unit: DateOptions['dateNumbers'],
  instantOf: (wallTime: number) => number,
): number | undefined {
  if (unit === undefined) {
    throw new Ambiguity(
      `a bare number; say what it counts with ${DATE_NUMBERS.map((one) => `dateNumbers: '${one}'`).join(' or ')}`,
    );
  }
  const millis = Math.round(unit === 'excel' ? (value - EXCEL.epoch) * DAY : unit === 'seconds' ? value * 1000 : value);
  if (Math.abs(millis) > LATEST) return undefined;
  if (unit !== 'excel') return millis;
  return value < EXCEL.firstCorrectDay ? undefined : instantOf(millis);
}
