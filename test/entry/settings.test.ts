import { afterEach, expect, it, vi } from 'vitest';
import { type Flags, settingsFor } from '../../src/entry/settings.js';

const read = (flags: Flags = {}) => settingsFor(undefined, flags, 'warn');
const refusal = (text: string) =>
  expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(text) });

afterEach(() => void vi.unstubAllEnvs());

it.each<[Flags, object]>([
  [{}, {}],
  [{ cacheSize: '512kb' }, { cacheBytes: 512 * 1024 }],
  [{ cacheSize: '1.5 GiB' }, { cacheBytes: 1.5 * 1024 ** 3 }],
  [{ cacheSize: '64M' }, { cacheBytes: 64 * 1024 ** 2 }],
  [{ sessionTimeout: '10s' }, { sessionTimeout: 10_000 }],
  [{ sessionTimeout: '7500' }, { sessionTimeout: 7500 }],
  [{ slotSharingGroups: ' a, b,' }, { slotSharingGroups: ['a', 'b'] }],
])('reads %j', (flags, tuning) => {
  expect(read(flags).tuning).toEqual(tuning);
});

it.each(['128', '-1mb', 'mb', '1tb', ''])('refuses the cache size %j', (cacheSize) => {
  expect(() => read({ cacheSize })).toThrow(refusal('The cache size'));
});

it.each(['6', '0', '-7000', 'soon', '500ms', 'Infinity', ''])('refuses the session timeout %j', (sessionTimeout) => {
  expect(() => read({ sessionTimeout })).toThrow(refusal('The session timeout'));
});

it('takes a flag before a variable, and an empty variable as unset', () => {
  vi.stubEnv('KEYSHED_CACHE_SIZE', '1kb');
  vi.stubEnv('KEYSHED_SESSION_TIMEOUT', '8s');
  vi.stubEnv('KEYSHED_SLOT_SHARING_GROUPS', ' ');
  expect(read({ cacheSize: '2kb' }).tuning).toEqual({ cacheBytes: 2048, sessionTimeout: 8000 });
});

it('drops state only on a clear yes', () => {
  expect(read().allowNonRestoredState).toBe(false);
  expect(read({ allowNonRestoredState: true }).allowNonRestoredState).toBe(true);
  vi.stubEnv('KEYSHED_ALLOW_NON_RESTORED_STATE', 'true');
  expect(read().allowNonRestoredState).toBe(true);
  vi.stubEnv('KEYSHED_ALLOW_NON_RESTORED_STATE', '1');
  expect(() => read()).toThrow(refusal('true or false'));
});
