import type { Format } from 'keyshed';

export function record(name: string, fields: Record<string, unknown>, more: object = {}): object {
  const field = ([fieldName, type]: [string, unknown]): object =>
    type instanceof Field ? { name: fieldName, type: type.type, ...type.more } : { name: fieldName, type };
  return { type: 'record', name, fields: Object.entries(fields).map(field), ...more };
}

class Field {
  constructor(
    readonly type: unknown,
    readonly more: object,
  ) {}
}

/** A field with further attributes, such as a default. */
export const field = (type: unknown, more: object): Field => new Field(type, more);
export const array = (items: unknown): object => ({ type: 'array', items });
export const map = (values: unknown): object => ({ type: 'map', values });
export const fixed = (name: string, size: number): object => ({ type: 'fixed', name, size });
export const symbols = (name: string, ...all: string[]): object => ({ type: 'enum', name, symbols: all });
export const logical = (type: string, logicalType: string, more: object = {}): object => ({
  type,
  logicalType,
  ...more,
});
export const decimal = (precision: number, scale: number): object => logical('bytes', 'decimal', { precision, scale });

export const LIST = record('List', { next: ['null', 'List'] });

/** One field of each kind that is not a logical type. */
export const EVERYTHING = record('a.Everything', {
  nothing: 'null',
  flag: 'boolean',
  int: 'int',
  long: 'long',
  float: 'float',
  double: 'double',
  bytes: 'bytes',
  text: 'string',
  hash: fixed('Hash', 4),
  suit: symbols('Suit', 'CLUBS', 'HEARTS'),
  longs: array('long'),
  labels: map(['null', 'string']),
  event: ['null', record('Opened', { id: 'int' }), record('Closed', { id: 'int' }), 'string', array('Hash')],
  list: LIST,
});

/** Reads the message from the middle of a larger buffer, as it lies in a batch. */
export function read<T>(format: Format<T>, message: Uint8Array | string, decode = format.decoder()): T {
  const bytes = typeof message === 'string' ? Buffer.from(message) : message;
  return decode(Buffer.concat([Buffer.of(2, 2, 2), bytes, Buffer.alloc(16)]), 3, 3 + bytes.length);
}

export function write<T>(format: Format<T>, value: T): Buffer {
  return Buffer.from(format.encoder()(value));
}

export const hex = (digits: string): Buffer => Buffer.from(digits.replaceAll(' ', ''), 'hex');
