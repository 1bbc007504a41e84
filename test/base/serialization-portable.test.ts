// msgpackr reads text another way where its optional native add-on is not installed.
import { expect, it, vi } from 'vitest';
import { deserialize, serialize } from '../../src/base/serialization.js';

vi.hoisted(() => vi.stubEnv('MSGPACKR_NATIVE_ACCELERATION_DISABLED', 'true'));

it('keeps the byte order mark at the start of a long string or field name', async () => {
  expect((await import('msgpackr')).isNativeAccelerationEnabled).toBe(false);
  const text = `\ufeff${'a'.repeat(100)}`;
  for (const value of [text, { [text]: 1 }]) expect(deserialize(serialize(value), 'The value')).toEqual(value);
});
