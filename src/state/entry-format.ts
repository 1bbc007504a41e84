import { OrderedMap } from '../base/ordered-map.js';
import { UNDECLARED } from '../keys/key-type.js';
import { EVENT_TIME, PROCESSING_TIME, type TimeDomain, type TimerTag } from '../time/timer-queue.js';
import type { ByteList } from '../values/bytes/byte-list.js';
import { checkFormat, deserialize, serializeBriefly } from '../values/serialization.js';
import type { Values } from '../values/values.js';
import { SESSIONS_CELL } from './cell-names.js';
import { EntryParts } from './entry-parts.js';
import { type Cell, type CellId, EntryChanges, type KeyEntry, LIST, MAP, type MapEntries, VALUE } from './key-entry.js';
import type { KeyFields } from './key-fields.js';

/*
 * How a key's entry is stored in the fields of its key group.
 *
 * An entry is stored as a list of steps, such as "set this cell" or "add this timer". Replaying the steps on an empty
 * entry rebuilds it. The key's own field holds the head: [format, key, number of parts, steps].
 *
 * A short entry has all of its steps in the head, and is rewritten whenever it changes. A long entry has its steps in
 * parts, in the fields `<field>#0`, `<field>#1` and so on, and each checkpoint adds one part with only the changes.
 * Later steps make earlier ones obsolete (they supersede them). When that affects about half of a long entry, the entry
 * is rewritten from scratch. Once there are many parts, the newest are merged by joining their steps (entry-parts.ts).
 *
 * Format 2 lets the cell `sessions` be a map (cell-names.ts). Any entry without such a cell is written as format 1.
 */
const FORMAT = 2;
/** An entry whose head would be larger than this is stored in parts. */
const LONG_ENTRY_BYTES = 1024;

const SET = 0;
const PUSH = 1;
const DELETE = 2;
const ADD_TIMER = 3;
const DELETE_TIMER = 4;
const UPDATE_MAP = 5;

type Step =
  | [typeof SET, CellId, unknown]
  | [typeof PUSH, CellId, unknown[]]
  | [typeof UPDATE_MAP, CellId, removed: unknown[], put: [key: unknown, value: unknown][]]
  | [typeof DELETE, CellId]
  | [typeof ADD_TIMER | typeof DELETE_TIMER, TimeDomain, number, TimerTag];

/** The decoded contents of a key's own field. */
export interface Head {
  readonly key: unknown;
  readonly parts: number;
  readonly steps: readonly Step[];
  /** The size of the encoded head. */
  readonly bytes: number;
}

interface FieldChanges {
  readonly setFields: ByteList;
  readonly deleteFields: ByteList;
}

export function partField(field: string, part: number): string {
  return `${field}#${part}`;
}

export function readHead(bytes: Buffer, field: string): Head {
  const what = `The state ${field}`;
  const [format, key, parts, steps] = deserialize(bytes, what) as [number, unknown, number, Step[]];
  checkFormat(format, FORMAT, what);
  return { key, parts, steps, bytes: bytes.length };
}

/** Fills a new, empty entry from its stored head and parts. */
export function readEntry(entry: KeyEntry, field: string, head: Head, parts: readonly Buffer[], values: Values): void {
  if (parts[0]) {
    entry.parts = new EntryParts(parts[0].length);
    entry.changes = new EntryChanges();
  }
  replay(entry, values.unpack(head.steps) as Step[]);
  entry.storedBytes = head.bytes;
  parts.forEach((part, index) => {
    const steps = deserialize(part, `The state ${partField(field, index)}`) as Step[];
    replay(entry, values.unpack(steps) as Step[]);
    entry.storedBytes += part.length;
    if (index === 0) return;
    entry.parts!.add(part);
    if (supersedes(steps)) entry.parts!.supersededBytes += part.length;
  });
}

function replay(entry: KeyEntry, steps: readonly Step[]): void {
  for (const step of steps) {
    if (step[0] === SET) {
      (entry.cell(step[1]) ?? entry.addCell(step[1], VALUE, undefined)).value = step[2];
    } else if (step[0] === PUSH) {
      const cell = entry.cell(step[1]) ?? entry.addCell(step[1], LIST, []);
      for (const item of step[2]) cell.storedItems = (cell.value as unknown[]).push(item);
    } else if (step[0] === UPDATE_MAP) {
      const map = (entry.cell(step[1]) ?? entry.addCell(step[1], MAP, new OrderedMap())).value as MapEntries;
      for (const key of step[2]) map.delete(UNDECLARED.identity(key));
      for (const pair of step[3]) map.set(UNDECLARED.identity(pair[0]), pair);
      if (entry.parts) entry.parts.supersededItems += step[2].length;
    } else if (step[0] === DELETE) {
      const deleted = entry.deleteCell(step[1]);
      if (entry.parts) entry.parts.supersededItems += weightOf(deleted);
    } else if (step[0] === ADD_TIMER) {
      entry.timersIn(step[1]).add(step[2], step[3]);
    } else {
      entry.timersIn(step[1]).delete(step[2], step[3]);
    }
  }
}

/** Adds to `out` the field changes that bring the Store's copy of the entry up to date. */
export function writeEntry(entry: KeyEntry, fields: KeyFields, out: FieldChanges, values: Values): void {
  const { key, parts, changes } = entry;
  const partsBefore = parts?.count ?? 0;
  const mergeFrom = parts?.mergeFrom() ?? 0;
  if (entry.empty) {
    if (entry.storedBytes > 0) out.deleteFields.add(fields.briefly(key));
    forgetStored(entry);
  } else if (parts && changes && mergeFrom > 0 && !mostlySuperseded(entry, parts, changes)) {
    const field = fields.text(key);
    const steps = changedSteps(changes);
    const packed = values.pack(steps) as Step[];
    let part = serializeBriefly(packed);
    if (supersedes(steps)) parts.supersededBytes += part.length;
    if (mergeFrom < partsBefore) {
      const merged = parts.takeFrom(mergeFrom);
      for (const old of merged) entry.storedBytes -= old.length;
      part = serializeBriefly(merged.flatMap((old) => deserialize(old, `The state ${field}`) as Step[]).concat(packed));
    }
    parts.add(part);
    writeLastPart(entry, field, part, out);
  } else {
    forgetStored(entry);
    const steps = values.pack(allSteps(entry));
    const head = serializeBriefly([formatOf(entry), key, 0, steps]);
    if (head.length > LONG_ENTRY_BYTES) {
      const part = serializeBriefly(steps);
      entry.parts = new EntryParts(part.length);
      writeLastPart(entry, fields.text(key), part, out);
    } else {
      setField(out, fields.briefly(key), head);
      entry.storedBytes = head.length;
    }
  }
  for (let part = entry.parts?.count ?? 0; part < partsBefore; part++)
    out.deleteFields.add(partField(fields.text(key), part));
}

function formatOf(entry: KeyEntry): number {
  return entry.cell(SESSIONS_CELL)?.kind === MAP ? FORMAT : 1;
}

function forgetStored(entry: KeyEntry): void {
  entry.storedBytes = 0;
  entry.parts = entry.changes = undefined;
}

/** Writes the part that `entry.parts` counts as its last, and the head that goes with it. */
function writeLastPart(entry: KeyEntry, field: string, part: Uint8Array, out: FieldChanges): void {
  const { count } = entry.parts!;
  entry.storedBytes += part.length;
  entry.changes = new EntryChanges();
  setField(out, partField(field, count - 1), part);
  setField(out, field, serializeBriefly([formatOf(entry), entry.key, count, []]));
}

function setField(out: FieldChanges, field: Uint8Array | string, value: Uint8Array): void {
  out.setFields.add(field);
  out.setFields.add(value);
}

/** Whether these steps may make earlier ones obsolete. Steps that only add list items or timers do not. */
function supersedes(steps: readonly Step[]): boolean {
  return steps.some((step) => step[0] !== PUSH && step[0] !== ADD_TIMER);
}

/** The number of items in a cell. A value cell counts as one. */
function weightOf(cell: Cell | undefined): number {
  if (cell?.kind === MAP) return (cell.value as MapEntries).size;
  return cell?.kind === LIST ? (cell.value as unknown[]).length : 1;
}

/**
 * Whether about half of a long entry is obsolete, by bytes or by items. It also adds the items that `changes` removes
 * to `parts.supersededItems`, so call it only once for each checkpoint.
 */
function mostlySuperseded(entry: KeyEntry, parts: EntryParts, changes: EntryChanges): boolean {
  if (parts.supersededBytes * 2 >= entry.storedBytes) return true;
  for (const cell of changes.deleted) parts.supersededItems += weightOf(cell);
  for (const cell of changes.written) parts.supersededItems += cell.changedKeys?.removed.length ?? 0;
  if (parts.supersededItems < parts.recountAt) return false;
  let liveItems = 0;
  for (const cell of entry.cells()) liveItems += weightOf(cell);
  // Counting visits every cell, so it is repeated only after a number of removals that is in proportion.
  parts.recountAt = parts.supersededItems + liveItems / 8;
  return parts.supersededItems >= liveItems;
}

/** Returns the step that stores what is new in a cell, and marks that as stored. */
function stepOf(cell: Cell): Step {
  if (cell.kind === VALUE) return [SET, cell.id, cell.value];
  if (cell.kind === MAP) {
    const { put = cell.value as MapEntries, removed = [] } = cell.changedKeys ?? {};
    cell.changedKeys = undefined;
    return [UPDATE_MAP, cell.id, removed, put.values()];
  }
  const items = cell.value as unknown[];
  const added = cell.storedItems === 0 ? items : items.slice(cell.storedItems);
  cell.storedItems = items.length;
  return [PUSH, cell.id, added];
}

function allSteps(entry: KeyEntry): Step[] {
  const steps: Step[] = [];
  for (let cell = entry.firstCell; cell; cell = cell.next) {
    cell.storedItems = 0;
    cell.changedKeys = undefined;
    steps.push(stepOf(cell));
  }
  for (let domain: TimeDomain = EVENT_TIME; domain <= PROCESSING_TIME; domain++) {
    const timers = entry.timers[domain as TimeDomain]?.all();
    if (timers) for (const { time, tag } of timers) steps.push([ADD_TIMER, domain as TimeDomain, time, tag]);
  }
  return steps;
}

function changedSteps({ deleted, written, timers }: EntryChanges): Step[] {
  return [
    ...deleted.map((cell): Step => [DELETE, cell.id]),
    ...Array.from(written, stepOf),
    ...timers.map(([added, domain, time, tag]): Step => [added ? ADD_TIMER : DELETE_TIMER, domain, time, tag]),
  ];
}
