import { stripVTControlCharacters } from 'node:util';
import { fileSource, type FileSourceOptions, type Source } from 'keyshed';

export interface Flight {
  /** The departure, such as `2001/01/01 00:47`, taken as UTC. */
  date: string;
  /** In minutes; negative if the flight was early. */
  delay: number;
  origin: string;
}

type Params = Readonly<Record<string, string | undefined>>;

/** A flight as it comes from a file, with its date in milliseconds. */
type FlightRow = Omit<Flight, 'date'> & { date: number };

/**
 * Reads the flights in the file `params.input`. Params such as `delimiter` and `dateOrder` are passed on as the options
 * of `fileSource`, for a file whose format it cannot work out by itself.
 */
export function flightFile(params: Params): Source<FlightRow> {
  const { format, encoding, delimiter, decimal, dateOrder, dateNumbers, timeZone, onBadRecord } = params;
  const options = { format, encoding, delimiter, decimal, dateOrder, dateNumbers, timeZone, onBadRecord };
  return fileSource({
    ...(options as Partial<FileSourceOptions>),
    path: params.input,
    header: params.header === 'false' ? false : numberOf(params.header),
    quotes: booleanOf(params.quotes),
    yearsFrom: numberOf(params.yearsFrom),
    columns: { date: 'timestamp', delay: 'number', origin: 'string' },
    otherColumns: 'keep',
  });
}

/** Writes the date and the airport in one standard way, however the file spelled them. */
export function toFlight(row: FlightRow): Flight {
  const [day, time] = new Date(row.date).toISOString().split('T') as [string, string];
  return {
    ...row,
    date: `${day.replaceAll('-', '/')} ${time.replace(/(:00)?\.000Z|Z/, '')}`,
    origin: airportOf(row.origin),
  };
}

/** The airport is the key, so spellings such as `LAX`, ` lax ` and `LAX` with terminal colour codes must become one. */
function airportOf(text: string): string {
  if (/^[A-Z]{3}$/.test(text)) return text;
  const name = stripVTControlCharacters(text).replaceAll('\0', '').trim();
  const code = /^([a-z]{3})\.?$/i.exec(name.normalize('NFKC'))?.[1];
  return code?.toUpperCase() ?? name.normalize();
}

export function departureOf({ date }: Flight): number {
  return Date.parse(`${date.replaceAll('/', '-').replace(' ', 'T')}Z`);
}

/** Converts digits to a number. Other text is passed on, so that `fileSource` refuses it and names the option. */
function numberOf(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : (text as undefined);
}

/** Converts `true` and `false`, and passes other text on for the same reason. */
function booleanOf(text: string | undefined): boolean | undefined {
  return text === 'true' || text === 'false' ? text === 'true' : (text as undefined);
}
