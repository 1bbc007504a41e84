import { type DataStream, OutputTag, type TypeInfo, Types } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { type Env, expectFailure, from, local, script } from '../api/support.js';

/** Sends the value through an exchange, into state, and through a restore. */
async function roundTrip(value: unknown, type?: TypeInfo<unknown>, env: Env = local(2)): Promise<unknown> {
  const source = script<unknown>(env, { value }, { snapshotAndRestore: true }, { value });
  const kept = (type ? source.returns(type) : source).keyBy(() => 'all').fold<unknown[]>([], (all, v) => [...all, v]);
  return (await kept.executeAndCollect()).at(-1)![0];
}

class Money {
  constructor(
    readonly cents: bigint,
    readonly since = new Date(0),
  ) {}
  doubled(): Money {
    return new Money(this.cents * 2n);
  }
}

class Secret {
  readonly #text: string;
  constructor(text: string) {
    this.#text = text;
  }
  get text(): string {
    return this.#text;
  }
}

const URLS = {
  name: 'URL',
  matches: (value: object) => value instanceof URL,
  serialize: (url: URL) => Buffer.from(url.href),
  deserialize: (bytes: Buffer) => new URL(bytes.toString()),
};

it('brings every kind of plain value through an exchange, state and a restore as it was', async () => {
  const value = {
    numbers: [0, -0, 0.1, NaN, -Infinity, 2 ** 53],
    bigints: [1n, -(2n ** 80n)],
    strings: ['', '😀', '\ud800'],
    dates: [new Date(-1), new Date(1e12)],
    bytes: Buffer.from([0, 255]),
    map: new Map<unknown, unknown>([
      [1, new Set([null])],
      ['1', { nested: [undefined] }],
    ]),
    missing: undefined,
  };
  expect(await roundTrip(value)).toStrictEqual(value);
});

it.each<[string, unknown]>([
  ['at price is an instance of Money', { price: new Money(1n) }],
  ['an instance of RegExp', [/a/]],
  ['an instance of Error', new Map([[1, new Error()]])],
  ['an instance of Tags', new (class Tags extends Set {})()],
  ['at a.b is a function', { a: { b: String } }],
  ['a symbol', Symbol('s')],
  ['an object with no prototype', Object.create(null)],
  ['contains itself', ((list: unknown[]) => (list.push(list), list))([])],
])('refuses a value that would not come back, in an exchange and in state: %s', async (text, value) => {
  const made = from(1).map(() => value);
  await expectFailure(() => made.rebalance(), 'UNSUPPORTED_VALUE', text);
  await expectFailure(() => made.reinterpretAsKeyedStream(() => 1).reduce((a) => a), 'UNSUPPORTED_VALUE', text);
});

it.each<[TypeInfo<unknown>, unknown, unknown, string]>([
  [Types.STRING, 'a', 1, 'The record is 1, but returns declared STRING.'],
  [Types.INT, -5, 2 ** 31, 'declared INT'],
  [Types.LONG, 2n ** 62n, 0.5, 'declared LONG'],
  [Types.DOUBLE, NaN, 1n, 'declared DOUBLE'],
  [Types.BOOLEAN, false, null, 'is null'],
  [Types.DATE, new Date(1), 1, 'declared DATE'],
  [Types.BYTES, Buffer.of(1), [1], 'declared BYTES'],
  [Types.TUPLE(Types.STRING, Types.DATE), ['a', new Date(1)], ['a'], 'declared TUPLE(STRING, DATE)'],
  [Types.RECORD({ tags: Types.LIST(Types.STRING) }), { tags: [], more: 1 }, { tags: ['a', 2] }, "record's tags.1 is 2"],
  [Types.MAP(Types.STRING, Types.INT), new Map([['a', 1]]), new Map([['a', 'b']]), "record's a is 'b'"],
  [Types.ENUM('low', 'high'), 'low', 'mid', 'declared ENUM(low, high)'],
  [Types.RECORD({ nick: Types.NULLABLE(Types.STRING) }), {}, { nick: 1 }, "record's nick is 1"],
  [Types.CLASS(Money), new Money(1n), { cents: 1n }, 'declared Money'],
])('lets what fits $name pass, and names the part that does not', async (type, fit, misfit, text) => {
  expect(await from(fit).returns(type).executeAndCollect()).toStrictEqual([fit]);
  await expectFailure(() => from(misfit).returns(type), 'UNSUPPORTED_VALUE', text);
});

describe('a class', () => {
  it('keeps its methods and fields, also inside other values', async () => {
    const value = { prices: [new Money(5n)] };
    const back = await roundTrip(value, Types.RECORD({ prices: Types.LIST(Types.CLASS(Money)) }));
    expect(back).toStrictEqual(value);
    expect((back as typeof value).prices[0]!.doubled().cents).toBe(10n);
  });

  it('can be keyed and summed by field, with its input left as it was', async () => {
    const input = [new Money(1n), new Money(2n)];
    const sums = local(2)
      .fromCollection(input)
      .returns(Types.CLASS(Money))
      .keyBy(() => 'all')
      .sum('cents');
    expect(await sums.executeAndCollect()).toStrictEqual([new Money(1n), new Money(3n)]);
    expect(input).toStrictEqual([new Money(1n), new Money(2n)]);
  });

  it('that appears only in a side output is registered with the environment', async () => {
    const tag = new OutputTag<Money>('money');
    const aside = (env: Env): DataStream<Money> =>
      env
        .fromElements(1n)
        .process((cents, context) => context.output(tag, new Money(cents)))
        .getSideOutput(tag)
        .rebalance();
    expect(await aside(local().registerType(Types.CLASS(Money))).executeAndCollect()).toStrictEqual([new Money(1n)]);
    await expectFailure(() => aside(local()), 'UNSUPPORTED_VALUE', 'env.registerType(Types.CLASS(…))');
  });

  it('with private members needs a serializer', async () => {
    await expectFailure(() => Types.CLASS(Secret), 'INVALID_ARGUMENT', 'Give Types.CLASS a serializer');
    const type = Types.CLASS(Secret, { serialize: ({ text }) => text, deserialize: (text) => new Secret(text) });
    expect(((await roundTrip(new Secret('hush'), type)) as Secret).text).toBe('hush');
  });

  it('does not stand for its subclasses, which would lose their methods', async () => {
    const coin = new (class Coin extends Money {})(1n);
    const env = local().registerType(Types.CLASS(Money));
    await expectFailure(() => roundTrip(coin, undefined, env), 'UNSUPPORTED_VALUE', 'an instance of Coin');
  });
});

describe('a custom serializer', () => {
  it('carries objects as the bytes that it makes', async () => {
    expect(await roundTrip(new URL('a:b'), Types.CUSTOM(URLS))).toStrictEqual(new URL('a:b'));
  });

  it.each(['serialize', 'deserialize'])('whose %s returns nothing is refused', (method) =>
    expectFailure(
      () => roundTrip(new URL('a:b'), Types.CUSTOM({ ...URLS, [method]: () => {} })),
      'FUNCTION_FAILED',
      `The ${method} of the serializer 'URL' returned undefined`,
    ),
  );

  it('may not share its name with another', () =>
    expectFailure(
      () => roundTrip(new URL('a:b'), Types.CUSTOM(URLS), local().registerType(Types.CUSTOM({ ...URLS }))),
      'INVALID_PLAN',
      "Two serializers are named 'URL'",
    ));
});

it.each<[string, (types: any) => unknown]>([
  ['The argument of returns', () => from(1).returns(Number as never)],
  ['A part of Types.LIST', (types) => types.LIST('STRING')],
  ['A part of Types.RECORD', (types) => types.RECORD({ id: types.NUMBER })],
  ['The argument of Types.RECORD', (types) => types.RECORD()],
  ['The argument of Types.RECORD', (types) => types.RECORD([types.INT])],
  ['The list of members for Types.ENUM', (types) => types.ENUM()],
  ['The list of members for Types.ENUM', (types) => types.ENUM(['low', 'high'])],
  ["The serializer's deserialize", (types) => types.CLASS(Secret, { serialize: String })],
  ["The serializer's matches", (types) => types.CUSTOM({ name: 'x' })],
])('refuses a wrong declaration at once: %s', (text, build) =>
  expectFailure(() => build(Types), 'INVALID_ARGUMENT', text),
);
