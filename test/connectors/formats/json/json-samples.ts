import fc from 'fast-check';

export const SEEDED = { seed: 20010101, numRuns: 500 };

const digits = (min: number, max: number): fc.Arbitrary<string> =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: min, maxLength: max, size: 'max' });

/** Every spelling of a number that a learned shape reads without the help of `parseJson`. */
export const numberLiteral: fc.Arbitrary<string> = fc.oneof(
  fc.maxSafeInteger().map(String),
  fc.integer({ min: -999, max: 999 }).map(String),
  fc.constantFrom(
    '-0',
    '-0.0',
    '0e0',
    '1e308',
    '5e-324',
    '9007199254740991.0',
    '6.02e23',
    '0.0000000000000000000000001',
  ),
  fc
    .double({ noNaN: true, min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER })
    .map((value) => value.toExponential()),
  fc
    .tuple(
      fc.constantFrom('', '-'),
      digits(1, 17).map((whole) => BigInt(whole).toString()),
      fc.oneof(digits(1, 4), digits(1, 25)),
      fc.constantFrom('', '', '', '', 'e5', 'E+2', 'e-30'),
    )
    .map(([sign, whole, fraction, exponent]) => `${sign}${whole}.${fraction}${exponent}`)
    .filter((literal) => Math.abs(Number(literal)) <= Number.MAX_SAFE_INTEGER),
);

export const text: fc.Arbitrary<string> = fc.oneof(
  fc.string({ maxLength: 40, size: 'max' }),
  fc.string({ unit: 'binary' }),
  // 'Aa' and 'BB' have the same hash.
  fc.constantFrom('', 'Aa', 'BB', 'north', 'Zürich', '\uFFFD', '\uD800', '\u2028', '12345678901234567890', '\\', '"'),
);

export const scalarLiteral: fc.Arbitrary<string> = fc.oneof(
  numberLiteral,
  text.map((value) => JSON.stringify(value)),
  fc.constantFrom('true', 'false', 'null', '"\\u00e9\\/"'),
);

/** Names that mean something to JavaScript or to generated code. */
export const AWKWARD_NAMES = [
  '__proto__',
  'constructor',
  'toJSON',
  '0',
  '',
  'v0',
  '"};throw 1;//',
  '${a}`',
  '\\',
  '\n',
];

const nameLiteral = fc.oneof(
  fc.oneof(text, fc.constantFrom(...AWKWARD_NAMES)).map((name) => JSON.stringify(name)),
  fc.constantFrom('"a"', '"\\u0061"', '"\\u005f_proto__"'),
);

const HOLE = '\0';

/** JSON text with a hole for each scalar. */
const template = fc.letrec<{ value: string }>((tie) => {
  const blank = fc.constantFrom('', '', '', ' ', '\r\n\t');
  const element = fc.tuple(blank, tie('value'), blank).map((parts) => parts.join(''));
  const field = fc.tuple(blank, nameLiteral, blank, fc.constant(':'), element).map((parts) => parts.join(''));
  return {
    value: fc.oneof(
      { maxDepth: 2 },
      { weight: 2, arbitrary: fc.constant(HOLE) },
      { weight: 2, arbitrary: fc.array(field, { maxLength: 5 }).map((fields) => `{${fields.join(',')}}`) },
      { weight: 1, arbitrary: fc.array(element, { maxLength: 3 }).map((values) => `[${values.join(',')}]`) },
    ),
  };
}).value;

/** Records of one shape, with other scalars in each. */
export function recordsOfOneShape(count: number, scalar = scalarLiteral): fc.Arbitrary<string[]> {
  return template.chain((shape) => {
    const gaps = shape.split(HOLE);
    const record = fc
      .array(scalar, { minLength: gaps.length - 1, maxLength: gaps.length - 1 })
      .map((scalars) => gaps.map((gap, index) => gap + (scalars[index] ?? '')).join(''));
    return fc.array(record, { minLength: count, maxLength: count });
  });
}

/** Lists all that can tell two decoded values apart: the order of fields, prototypes, and -0. */
export function describeExactly(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null)
    return Object.is(value, -0) ? '-0' : `${typeof value} ${String(value)}`;
  const prototype: unknown = Object.getPrototypeOf(value);
  const kind = prototype === Array.prototype ? 'array' : prototype === Object.prototype ? 'object' : 'other';
  const fields = Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}: ${describeExactly(field)}`);
  return `${kind}(${fields.join(', ')})`;
}
