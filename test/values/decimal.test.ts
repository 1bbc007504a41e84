import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { addDecimals, compareDecimals, type Decimal, isDecimal } from '../../src/values/decimal.js';

describe('decimals', () => {
  it.each<[Decimal, Decimal, Decimal, number]>([
    ['0.1', '0.2', '0.3', -1],
    ['9.50', '120.00', '129.50', -1],
    ['-9.50', '-120.00', '-129.50', 1],
    ['1.5', '1.500', '3.000', 0],
    ['-0.05', '0.050', '0.000', -1],
    ['-0', '0.0', '0.0', 0],
    ['0.01', '-0.03', '-0.02', 1],
    ['99999999.99', '0.01', '100000000.00', 1],
    ['9007199254740993', '9007199254740992', '18014398509481985', 1],
    ['0.10000000000000000001', '0.1', '0.20000000000000000001', 1],
    ['1230e-2', '+1E2', '112.30', -1],
    ['.5', '007.', '7.5', -1],
    ['2e400' as Decimal, '1e400' as Decimal, `3${'0'.repeat(400)}` as Decimal, 1],
  ])('add and compare %s and %s', (a, b, sum, order) => {
    expect([addDecimals(a, b), addDecimals(b, a)]).toEqual([sum, sum]);
    expect([compareDecimals(a, b), compareDecimals(b, a)]).toEqual([order, 0 - order]);
  });

  it('agree with the integers that they are scaled from', () => {
    const [units, scale] = [fc.bigInt(-(10n ** 30n), 10n ** 30n), fc.integer({ min: 0, max: 20 })];
    fc.assert(
      fc.property(units, scale, units, scale, (x, xScale, y, yScale) => {
        const [a, b] = [`${x}e-${xScale}`, `${y}e-${yScale}`] as [Decimal, Decimal];
        const common = Math.max(xScale, yScale);
        const [wideX, wideY] = [x * 10n ** BigInt(common - xScale), y * 10n ** BigInt(common - yScale)];
        const [whole, fraction = ''] = addDecimals(a, b).split('.');
        expect([BigInt(whole! + fraction), fraction.length]).toEqual([wideX + wideY, common]);
        expect(compareDecimals(a, b)).toBe(Math.sign(Number(wideX - wideY)));
      }),
      { seed: 13, numRuns: 300 },
    );
  });

  it.each(['', '.', '-', 'e5', '1,5', ' 1', '1\n', '0x10', 'NaN', 'Infinity', '1e99999', 1.5])(
    'do not include %j',
    (value) => {
      expect(isDecimal(value)).toBe(false);
    },
  );
});
