// Needs a process of its own, because code is generated once for each shape of record.
import { afterEach, describe, expect, it, vi } from 'vitest';
import { readAscii } from '../../src/values/bytes/text-bytes.js';
import { copyValue } from '../../src/values/copy-value.js';
import { generate, USES_BEFORE_COMPILING } from '../../src/values/generated-code.js';
import { deserialize, serialize } from '../../src/values/serialization.js';
import { forbidGeneratedCode, readByGeneratedCode } from '../support/generated-code.js';

afterEach(() => void vi.restoreAllMocks());

describe('generated code', () => {
  it('copies the records of a shape that has become common', () => {
    expect(readByGeneratedCode('copied', copyValue)).toEqual({ first: false, last: true });
  });

  it('serializes the records of a shape that has become common', () => {
    expect(readByGeneratedCode('serialized', serialize)).toEqual({ first: false, last: true });
  });

  it('builds the deserialized records of a shape that has become common', () => {
    const bytes = serialize({ deserialized: 1 });
    const sharedBuilder = vi.spyOn(Object, 'fromEntries');
    const records = Array.from({ length: 2 * USES_BEFORE_COMPILING }, () => deserialize(bytes, 'It'));
    expect(sharedBuilder).toHaveBeenCalledTimes(USES_BEFORE_COMPILING);
    expect(records.at(-1)).toStrictEqual({ deserialized: 1 });
  });

  it('makes short strings from their bytes', () => {
    const fromCharCode = vi.spyOn(String, 'fromCharCode');
    expect(readAscii(Buffer.from('(abc)'), 1, 4)).toBe('abc');
    expect(fromCharCode).toHaveBeenCalledWith(97, 98, 99);
  });

  it('throws for a mistake in its source, and does not fall back on the shared code', () => {
    expect(() => generate([], 'return {')).toThrow(SyntaxError);
  });
});

describe('in a process that forbids generated code', () => {
  const records = Array.from({ length: 2 * USES_BEFORE_COMPILING }, (_, id) => ({ forbidden: [id] }));

  it('records are copied, after one attempt to compile', () => {
    const attempts = forbidGeneratedCode();
    expect(copyValue(records)).toStrictEqual(records);
    expect(attempts).toHaveBeenCalledOnce();
  });

  it('records are serialized and deserialized, after one attempt to compile for each direction', () => {
    // This compiles the reader of the shape's name, so that only the attempts for the records are counted below.
    deserialize(serialize(records[0]), 'It');
    const attempts = forbidGeneratedCode();
    expect(deserialize(serialize(records), 'It')).toStrictEqual(records);
    expect(attempts).toHaveBeenCalledTimes(2);
  });

  it('short strings are read, after one attempt to compile', () => {
    // There is one function for each length, and no other test reads a string of this length.
    const bytes = Buffer.from('(a text of 19 bytes.)');
    const attempts = forbidGeneratedCode();
    expect([readAscii(bytes, 1, 20), readAscii(bytes, 0, 19)]).toEqual(['a text of 19 bytes.', '(a text of 19 bytes']);
    expect(attempts).toHaveBeenCalledOnce();
  });
});
