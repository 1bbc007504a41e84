import { expect, it } from 'vitest';
import * as names from '../../src/state/cell-names.js';

const window = names.windowName({ start: -10, end: 5 });

it.each([
  ['c:-10:5', names.contentsCell(window), { kind: 'contents', window }],
  ['t:-10:5', names.triggerCell(window), { kind: 'trigger', window }],
  ['s:c:1:2', `${names.namedStatePrefix()}c:1:2`, { kind: 'named', name: 'c:1:2' }],
  ['w:-10:5:a:b', `${names.namedStatePrefix(window)}a:b`, { kind: 'named', name: 'a:b', window }],
  ['l-3', names.joinCell('left', -3), { kind: 'left', timestamp: -3 }],
  ['r7', names.joinCell('right', 7), { kind: 'right', timestamp: 7 }],
  ['sessions', names.SESSIONS_CELL, { kind: 'other' }],
])('spells the cell %s as stored state has it, and reads it back', (stored, made, meaning) => {
  expect(made).toBe(stored);
  expect(names.meaningOf(stored)).toEqual(meaning);
});

it("tells a window's timer from one that removes expired items", () => {
  expect(names.expiryTag('s:seen')).toBe('ttl:s:seen');
  expect(['-10:5', 'ttl:s:seen', 0].map(names.windowOfTag)).toEqual([{ start: -10, end: 5 }, undefined, undefined]);
  expect(['-10:5', 'ttl:s:seen', 0].map(names.cellToExpire)).toEqual([undefined, 's:seen', undefined]);
});
