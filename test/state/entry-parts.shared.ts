import { UNDECLARED } from '../../src/keys/key-type.js';
import { EntryCache } from '../../src/state/entry-cache.js';
import { KeyedState } from '../../src/state/keyed-state.js';
import type { Store } from '../../src/state/store.js';
import { StoredGroups } from '../../src/state/stored-groups.js';
import { Values } from '../../src/values/values.js';

export const STAGE = { job: 'job', stage: 'stage' };
/** The field under which `openKey` stores its key. */
export const FIELD = '"operator""key"';

/** Loads the state of one key, as a task does that finds the only key group at `version`. */
export async function openKey(store: Store, version: number) {
  const groups = new StoredGroups(store, STAGE, [0], [version], async () => new Map());
  const cache = new EntryCache('operator', UNDECLARED, 1, groups, new Values());
  await cache.load(['key']);
  const state = new KeyedState(cache);
  state.current = cache.find('key')!;
  return {
    state,
    cache,
    /** Writes the changes to the Store, and returns the number of bytes. */
    async checkpoint(): Promise<number> {
      cache.writeChanges(1);
      const { changes } = groups.seal();
      const bytes = changes[0]!.setFields.length;
      await groups.apply(changes);
      return bytes;
    },
  };
}
