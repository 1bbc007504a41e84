import { type Key, UNDECLARED } from '../keys/key-type.js';
import type { Expiry } from './expiry.js';
import type { MapEntries } from './key-entry.js';
import type { KeyedState } from './keyed-state.js';
import type { ListState, MapState, ValueState } from './state-types.js';

/**
 * The base of the state objects that users' functions get. A handle stands for one named state, and always acts on that
 * state's cell for the current key. It copies values on their way in and out, and applies the TTL.
 */
abstract class Handle {
  constructor(
    protected readonly state: KeyedState,
    /** Returns the id of the state's cell. It throws if there is no current key. */
    protected readonly id: () => string,
    protected readonly expiry: Expiry | undefined,
  ) {}

  clear(): void {
    this.state.delete(this.id());
  }

  /** Returns what to store for a value: a copy, together with its expiry time if the state has a TTL. */
  protected stored(id: string, value: unknown): unknown {
    const own = this.state.values.copy(value);
    return this.expiry ? this.expiry.wrap(id, own) : own;
  }

  /**
   * Reads one stored item, and applies the TTL. It calls `drop` if the item has expired, and `refresh` if reading
   * restarts the item's TTL. Returns the value in an array, or an empty array if the caller must not see it.
   */
  protected read<T>(stored: unknown, drop: () => void, refresh: (value: T) => void): [T] | [] {
    const { expiry } = this;
    const value = this.state.values.copy(expiry ? expiry.unwrap(stored) : stored) as T;
    if (expiry?.isExpired(stored)) {
      drop();
      return expiry.returnExpired ? [value] : [];
    }
    if (expiry?.refreshOnRead) refresh(value);
    return [value];
  }
}

export class ValueHandle<T> extends Handle implements ValueState<T> {
  private readonly drop = (): void => this.clear();
  private readonly refresh = (value: T): void => this.update(value);

  value(): T | undefined {
    const cell = this.state.cell(this.id());
    return cell && this.read(cell.value, this.drop, this.refresh)[0];
  }

  update(value: T | undefined): void {
    const id = this.id();
    if (value === undefined) this.state.delete(id);
    else this.state.set(id, this.stored(id, value));
  }

  /**
   * Replaces the value by the result of `next`, without copying either. An expired value counts as missing, unless the
   * state has `returnExpired`.
   */
  modify(next: (value: T | undefined) => T): void {
    const { expiry, state } = this;
    const id = this.id();
    const stored = state.cell(id)?.value;
    if (!expiry) return state.set(id, next(stored as T | undefined));
    const visible = stored !== undefined && (expiry.returnExpired || !expiry.isExpired(stored));
    state.set(id, expiry.wrap(id, next(visible ? (expiry.unwrap(stored) as T) : undefined)));
  }
}

export class ListHandle<T> extends Handle implements ListState<T> {
  get(): T[] {
    const id = this.id();
    const items = (this.state.cell(id)?.value ?? []) as unknown[];
    if (!this.expiry) return this.state.values.copy(items) as T[];
    const kept: unknown[] = [];
    const visible = items.flatMap((item) => {
      kept.push(item);
      return this.read<T>(
        item,
        () => kept.pop(),
        (value) => (kept[kept.length - 1] = this.stored(id, value)),
      );
    });
    if (kept.length < items.length || this.expiry.refreshOnRead) this.state.replaceList(id, kept);
    return visible;
  }

  add(value: T): void {
    const id = this.id();
    this.state.push(id, this.stored(id, value));
  }

  addAll(values: Iterable<T>): void {
    for (const value of values) this.add(value);
  }

  update(values: Iterable<T>): void {
    const items = [...values];
    this.clear();
    this.addAll(items);
  }
}

/** Completes a MapState with `keys`, `values` and `putAll`, which are built on its `entries` and `put`. */
export function withMapViews<K extends Key, V>(
  core: Omit<MapState<K, V>, 'keys' | 'values' | 'putAll'>,
): MapState<K, V> {
  return Object.assign(core, {
    keys: () => core.entries().map(([key]) => key),
    values: () => core.entries().map(([, value]) => value),
    putAll(entries: Iterable<readonly [K, V]>): void {
      for (const [key, value] of entries) core.put(key, value);
    },
  });
}

export class MapHandle<K extends Key, V> extends Handle {
  get(key: K): V | undefined {
    return this.lookUp(key)[0];
  }

  contains(key: K): boolean {
    return this.expiry ? this.lookUp(key).length > 0 : this.map()?.get(UNDECLARED.identity(key)) !== undefined;
  }

  isEmpty(): boolean {
    const map = this.map();
    if (!map || !this.expiry) return !map;
    // With these options a read changes what it reads, and asking whether the map is empty reads all of it.
    if (this.expiry.refreshOnRead || this.expiry.returnExpired) return this.entries().length === 0;
    for (let pair = map.first; pair; pair = map.first) {
      if (!this.expiry.isExpired(pair[1])) return false;
      this.remove(pair[0] as K);
    }
    return true;
  }

  entries(): [K, V][] {
    return (this.map()?.values() ?? []).flatMap(([key]) =>
      this.lookUp(key as K).map((value): [K, V] => [this.state.values.copy(key as K), value]),
    );
  }

  put(key: K, value: V): void {
    const id = this.id();
    this.state.put(id, this.state.values.copy(key), this.stored(id, value));
  }

  remove(key: K): void {
    this.state.remove(this.id(), this.state.values.copy(key));
  }

  private map(): MapEntries | undefined {
    return this.state.cell(this.id())?.value as MapEntries | undefined;
  }

  private lookUp(key: K): [V] | [] {
    const pair = this.map()?.get(UNDECLARED.identity(key));
    return pair
      ? this.read<V>(
          pair[1],
          () => this.remove(key),
          (value) => this.put(key, value),
        )
      : [];
  }
}
