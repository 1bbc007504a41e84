// Random schemas, and random messages for them. The bytes follow Avro's specification, with none of Keyshed's code.
import { Random } from '../../../conformance/random.js';
import { array, decimal, fixed, logical, map, record, symbols } from './avro-samples.js';

export interface Sample {
  readonly schema: string | object;
  /** No two branches of a union may have the same name. */
  readonly branchName: string;
  readonly message: () => Buffer;
}

const UUID = '123e4567-e89b-12d3-a456-426614174000';
const TEXTS = [
  ...['', 'A', 'größe', '007', '7', '7.00', '7.0', '1e2', '-0', '-0.00', '2024-01-31', '12:00:00', '12:00:00.000'],
  ...['2024-01-31T12:00:00+01:00', '1970-01-01T00:00:00.000Z', '1970-01-01T00:00:00.000000Z', UUID, UUID.toUpperCase()],
];
const NAMES = ['A', 'B', 'größe', 'constructor', '__proto__', 'toString'];
const SMALL = [0, 1, 7, 700, 43_200_000];
const LONGS = [...SMALL, -1, 2 ** 31, 2n ** 53n - 1n, 2n ** 53n, 2n ** 63n - 1n, -(2n ** 63n)];
const FRACTIONS = [0, -0, 1, 7, 0.5, 0.1, 2 ** 31, 2 ** 53, 1e30, NaN, Infinity];

function long(value: number | bigint): Buffer {
  const bytes: number[] = [];
  let rest = value < 0 ? -2n * BigInt(value) - 1n : 2n * BigInt(value);
  for (; rest >= 128n; rest /= 128n) bytes.push(128 + Number(rest % 128n));
  return Buffer.of(...bytes, Number(rest));
}

const sized = (content: Buffer | string): Buffer =>
  Buffer.concat([long(Buffer.byteLength(content)), Buffer.from(content)]);
const block = (items: Buffer[]): Buffer =>
  Buffer.concat(items.length ? [long(items.length), ...items, long(0)] : [long(0)]);

function floating(value: number, size: 4 | 8): Buffer {
  const bytes = Buffer.alloc(size);
  bytes[size === 4 ? 'writeFloatLE' : 'writeDoubleLE'](value);
  return bytes;
}

/** A union of random types. The same seed gives the same schema and the same messages. */
export function randomUnion(seed: number): Sample {
  const random = new Random(String(seed));
  const below = (limit: number): number => random.int(0, limit - 1);
  const pick = <T>(all: readonly T[]): T => random.pick(all);
  const several = <T>(make: () => T): T[] => random.list(0, 2, make);
  const someNames = (): string[] => [...new Set([pick(NAMES), ...several(() => pick(NAMES))])];
  let typeCount = 0;

  const sample = (branchName: string, schema: Sample['schema'], message: () => Buffer): Sample => ({
    schema,
    branchName,
    message,
  });
  const primitive = (name: string, message: () => Buffer): Sample => sample(name, name, message);
  const time = (type: string, name: string): Sample => sample(type, logical(type, name), () => long(pick(SMALL)));

  function scalar(): Sample {
    const [name, size, scale, own] = [`n${typeCount++}.${pick(NAMES)}`, 1 + below(2), below(3), someNames()];
    const amount = (): Buffer => pick([Buffer.of(0), Buffer.of(7), Buffer.of(0xff), Buffer.of(2, 188)]);
    return pick([
      primitive('null', () => Buffer.of()),
      primitive('boolean', () => Buffer.of(below(2))),
      primitive('int', () => long(pick([...SMALL, -(2 ** 31)]))),
      primitive('long', () => long(pick(LONGS))),
      primitive('float', () => floating(pick(FRACTIONS), 4)),
      primitive('double', () => floating(pick(FRACTIONS), 8)),
      primitive('string', () => sized(pick(TEXTS))),
      primitive('string', () => sized(pick(TEXTS))),
      primitive('bytes', () => sized(Buffer.alloc(below(3)))),
      sample(name, fixed(name, size), () => Buffer.alloc(size, below(2))),
      sample(name, symbols(name, ...own), () => long(below(own.length))),
      sample('bytes', decimal(9, scale), () => sized(amount())),
      sample(name, logical('fixed', 'decimal', { name, size: 2, precision: 4, scale }), () => Buffer.of(below(3), 0)),
      sample('string', logical('string', 'uuid'), () => sized(pick([UUID, UUID.toUpperCase()]))),
      sample(name, logical('fixed', 'uuid', { name, size: 16 }), () => Buffer.from(UUID.replaceAll('-', ''), 'hex')),
      time('int', pick(['date', 'time-millis'])),
      time('long', pick(['timestamp-millis', 'timestamp-micros', 'local-timestamp-millis', 'time-micros'])),
    ]);
  }

  function branch(depth: number): Sample {
    const kind = depth === 0 ? 'scalar' : pick(['array', 'map', 'record', ...Array<string>(6).fill('scalar')]);
    if (kind === 'scalar') return scalar();
    const part = (): Sample => pick([branch, union])(depth - 1);
    if (kind === 'record') {
      const name = `n${typeCount++}.${pick(NAMES)}`;
      const fields = someNames().map((field) => [field, part()] as const);
      const schema = record(name, Object.fromEntries(fields.map(([field, { schema }]) => [field, schema])));
      return sample(name, schema, () => Buffer.concat(fields.map(([, { message }]) => message())));
    }
    const { schema, message } = part();
    if (kind === 'array') return sample(kind, array(schema), () => block(several(message)));
    return sample(kind, map(schema), () => block(someNames().map((key) => Buffer.concat([sized(key), message()]))));
  }

  function union(depth: number): Sample {
    const drawn = [branch(depth), branch(depth), ...several(() => branch(depth))];
    const branches = [...new Map(drawn.map((each) => [each.branchName, each])).values()];
    return sample(
      'union',
      branches.map(({ schema }) => schema),
      () => {
        const index = below(branches.length);
        return Buffer.concat([long(index), branches[index]!.message()]);
      },
    );
  }

  return union(2);
}
