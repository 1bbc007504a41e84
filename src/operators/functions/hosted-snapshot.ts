import type { Redistribute } from '../../contracts/source.js';
import { checkFormat } from '../../values/serialization.js';
import type { StateKinds } from './named-state.js';

/** What a checkpoint holds for an operator that runs users' functions, apart from its keyed state. */
export interface HostedSnapshot {
  /** What the operator's own `checkpoint` method returned. */
  readonly operator: unknown;
  /** The name and kind of each keyed state that its functions have used. */
  readonly keyedKinds: StateKinds;
  /** The same for the states that belong to one window. */
  readonly windowKinds: StateKinds;
  /** The items of each list from `getOperatorState`, by the list's name. */
  readonly operatorLists: Map<string, unknown[]>;
}

const FORMAT = 1;

/** A HostedSnapshot as it is stored. */
type Stored = [
  format: number,
  operator: unknown,
  keyedKinds: StateKinds,
  windowKinds: StateKinds,
  operatorLists: Map<string, unknown[]>,
];

/** `stored` is what `encodeSnapshot` returned, or undefined if the operator has stored nothing yet. */
export function decodeSnapshot(stored: unknown): HostedSnapshot {
  const [format, operator, keyedKinds, windowKinds, operatorLists] = (stored as Stored | undefined) ?? emptySnapshot();
  checkFormat(format, FORMAT, "The operator's stored state");
  return { operator, keyedKinds, windowKinds, operatorLists };
}

export function encodeSnapshot({ operator, keyedKinds, windowKinds, operatorLists }: HostedSnapshot): Stored {
  return [FORMAT, operator, keyedKinds, windowKinds, operatorLists];
}

export function isEmpty({ operator, keyedKinds, windowKinds, operatorLists }: HostedSnapshot): boolean {
  return operator === undefined && keyedKinds.size + windowKinds.size + operatorLists.size === 0;
}

/**
 * Divides the snapshots of the old tasks among the new ones. As in Flink, the items of each list from
 * `getOperatorState` are distributed round-robin. `own` divides what the operator itself has stored.
 */
export function redistributeHosted(own: Redistribute | undefined): Redistribute {
  return (states, subtask, parallelism, onRecords): Stored => {
    const snapshots = states.map(decodeSnapshot);
    const names = new Set(snapshots.flatMap(({ operatorLists }) => [...operatorLists.keys()]));
    const share = (name: string): unknown[] =>
      snapshots
        .flatMap(({ operatorLists }) => operatorLists.get(name) ?? [])
        .filter((_, index) => index % parallelism === subtask);
    const ownStates = snapshots.map(({ operator }) => operator);
    return encodeSnapshot({
      operator: own?.(ownStates, subtask, parallelism, onRecords),
      keyedKinds: new Map(snapshots.flatMap(({ keyedKinds }) => [...keyedKinds])),
      windowKinds: new Map(snapshots.flatMap(({ windowKinds }) => [...windowKinds])),
      operatorLists: new Map(Array.from(names, (name) => [name, share(name)])),
    });
  };
}

function emptySnapshot(): Stored {
  return [FORMAT, undefined, new Map(), new Map(), new Map()];
}
