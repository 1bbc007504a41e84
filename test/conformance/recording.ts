// Reads and writes a sample of cases with Flink's outputs for them, so that `npm test` can compare without running
// Flink.
import { appendFileSync, readFileSync } from 'node:fs';
import type { Case, Output, Params, Step } from './case.js';
import { KINDS } from './cases/index.js';
import { flinkVersionOf } from './flink/run.js';
import { parse, stringify } from './wire.js';

const FILE = new URL('recorded.jsonl', import.meta.url);

/** These two limits keep the file small. */
const CASES_PER_KIND = 3;
const BYTES_PER_KIND = 3300;

export interface RecordedCase extends Case {
  flink: string;
  outputs: Output[];
}

/** To halve the file's size, a record is stored as `[value, timestamp?]` and a watermark as a bare number. */
type Packed = [value: unknown, timestamp?: number] | number | { processingTime: number };

interface Line {
  kind: string;
  flink: string;
  params: Params;
  script: Packed[];
  outputs: Packed[][];
}

function pack(event: Step | Output[number]): Packed {
  if ('processingTime' in event) return event;
  if ('watermark' in event) return event.watermark;
  return event.timestamp === undefined ? [event.value] : [event.value, event.timestamp];
}

function unpack(event: Packed): unknown {
  if (typeof event === 'number') return { watermark: event };
  if (!Array.isArray(event)) return event;
  return event.length === 1 ? { value: event[0] } : { value: event[0], timestamp: event[1] };
}

export function readRecording(): RecordedCase[] {
  const lines = readFileSync(FILE, 'utf8').trimEnd().split('\n');
  return lines.map((text) => {
    const line = parse<Line>(text);
    const kind = KINDS.find(({ name }) => name === line.kind);
    if (!kind) throw new Error(`The recorded kind "${line.kind}" is gone. Delete its lines from recorded.jsonl.`);
    const outputs = line.outputs.map((output) => output.map(unpack) as Output);
    return { ...line, kind, script: line.script.map(unpack) as Step[], outputs };
  });
}

/**
 * For each kind that has no recorded cases, adds the longest cases that fit into `BYTES_PER_KIND`, since long cases
 * test the most. To record a kind again, first delete its lines.
 */
export function extendRecording(results: ReadonlyMap<Case, Output[]>): void {
  const recorded = new Set(readRecording().map(({ kind }) => kind));
  const lines = KINDS.filter((kind) => !recorded.has(kind)).flatMap((kind) => {
    const candidates = [...results]
      .filter(([of, outputs]) => of.kind === kind && outputs.flat().some((event) => 'value' in event))
      .map(([{ params, script }, outputs]) => {
        const packed = { script: script.map(pack), outputs: outputs.map((output) => output.map(pack)) };
        return stringify({ kind: kind.name, flink: flinkVersionOf(kind), params, ...packed } satisfies Line);
      })
      .sort((a, b) => a.length - b.length);
    let chosen = candidates.slice(0, CASES_PER_KIND);
    for (let end = CASES_PER_KIND; end <= candidates.length; end++) {
      const longer = candidates.slice(end - CASES_PER_KIND, end);
      if (Buffer.byteLength(longer.join('\n')) <= BYTES_PER_KIND) chosen = longer;
    }
    return chosen;
  });
  appendFileSync(FILE, lines.map((line) => `${line}\n`).join(''));
}
