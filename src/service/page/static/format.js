// Formats numbers and times as text. Times are in UTC, as they are in the server's messages.

const NONE = '–';
const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export const number = (value) => (value == null ? NONE : whole.format(value));
export const compact = (value) => (value == null ? NONE : short.format(value));
export const rate = (value) => (value == null ? NONE : `${compact(Number(value.toFixed(1)))}/s`);
export const percent = (share) =>
  share == null ? NONE : share > 0 && share < 0.005 ? '<1%' : `${number(share * 100)}%`;
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? '' : 's'}`;

export const bytes = scaled({ B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 });
export const duration = scaled({ ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 });

function scaled(sizes) {
  const units = Object.entries(sizes);
  return (value) => {
    if (value == null) return NONE;
    const [unit, size] = units.findLast(([, size]) => value >= size) ?? units[0];
    return `${Number((value / size).toFixed(value < 10 * size ? 1 : 0))} ${unit}`;
  };
}

export const ago = (time, now) =>
  now - time < 1000 ? 'just now' : `${duration(Math.floor((now - time) / 1000) * 1000)} ago`;

/** Formats a time in ISO 8601. An event time beyond the range of a Date is shown as a number. */
export function instant(time) {
  if (time == null) return NONE;
  return new Date(time).toJSON()?.replace('.000Z', 'Z') ?? String(time);
}

export const clock = (time) => new Date(time).toISOString().slice(11, 19);
