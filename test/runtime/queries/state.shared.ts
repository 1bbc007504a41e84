import type { Backend } from '../../../src/runtime/context/job-context.js';
import type { StateQuery } from '../../../src/runtime/queries/look-up.js';
import { command } from '../support/job-commands.js';

export function stateOf(backend: Backend, job: string, key: string, query: Partial<StateQuery> = {}) {
  return command(backend, job, (commands) => commands.stateOf({ key, limit: Infinity, ...query }));
}

export const valuesOf = async (...args: Parameters<typeof stateOf>) =>
  (await stateOf(...args)).flatMap(({ items }) => items.map(({ value }) => value));
