export interface Flight {
  /** The departure, such as `2001/01/01 00:47`, taken as UTC. */
  date: string;
  /** In minutes; negative if the flight was early. */
  delay: number;
  origin: string;
}

const DATE = /^(\d{4})[/-](\d\d)[/-](\d\d)[ T](\d\d:\d\d)(:\d\d(?:\.\d{3})?)?Z?$/;

/** Passes a record on if it is a flight, and otherwise stops the job, which then names the file and the line. */
export function checkFlight(record: unknown): Flight {
  const flight = record as Flight | null;
  if (typeof flight?.origin !== 'string' || flight.origin === '')
    throw notAFlight('origin', flight?.origin, 'an airport code');
  if (!Number.isFinite(flight.delay)) throw notAFlight('delay', flight.delay, 'a number of minutes');
  departureOf(flight);
  return flight;
}

export function departureOf({ date }: Flight): number {
  const [, year, month, day, time, seconds = ''] = (typeof date === 'string' && DATE.exec(date)) || [];
  const millis = Date.parse(`${year}-${month}-${day}T${time}${seconds}Z`);
  // Date.parse turns 30 February into 2 March.
  if (new Date(millis).getUTCDate() !== Number(day))
    throw notAFlight('date', date, 'a time such as "2001/01/01 00:47"');
  return millis;
}

function notAFlight(field: string, value: unknown, expected: string): Error {
  return new Error(`The flight's ${field} is ${JSON.stringify(value) ?? 'missing'}. It must be ${expected}.`);
}
