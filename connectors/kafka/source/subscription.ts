import { checkTopicName, invalidArgument } from '../../../src/base/arguments.js';
import type { Log } from '../../../src/contracts/log.js';
import { isReserved } from '../topics.js';

/** The topics that a source is to read. */
export interface Subscription {
  /** Describes the topics in plans and errors, such as `topics a, b`. */
  readonly name: string;
  /** The topics that the user listed by name. It is empty for a pattern. */
  readonly named: readonly string[];
  readonly isPattern: boolean;
  includes(topic: string): boolean;
  /** Returns the named topics, or the topics that match the pattern now. */
  find(log: Log): Promise<readonly string[]>;
}

/**
 * Checks the `topic` option and converts it. A pattern never matches Keyshed's own topics. Nor does it match the
 * source's dead-letter topic, because each bad record would then be read and rejected again for ever.
 */
export function subscriptionOf(
  topic: string | readonly string[] | RegExp,
  what: string,
  deadLetterTopic: string | undefined,
): Subscription {
  if (topic instanceof RegExp) {
    // Use `search`: with the g or y flag, `test` would carry its position over from one name to the next.
    const includes = (name: string): boolean =>
      name.search(topic) >= 0 && !isReserved(name) && name !== deadLetterTopic;
    const find = async (log: Log): Promise<string[]> => (await log.listTopics()).filter(includes);
    return { name: `topics ${String(topic)}`, named: [], isPattern: true, includes, find };
  }
  const named = [...new Set<string>(Array.isArray(topic) ? topic : [topic])];
  if (named.length === 0) throw invalidArgument(`The topic of ${what}`, topic, 'a name, some names or a RegExp');
  for (const name of named) checkTopicName(name, `The topic of ${what}`);
  return {
    name: `${named.length === 1 ? 'topic' : 'topics'} ${named.join(', ')}`,
    named,
    isPattern: false,
    includes: (name) => named.includes(name),
    find: async () => named,
  };
}
