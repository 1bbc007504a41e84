import type { Logger } from '../../src/base/logger.js';
import { failureOf, isReply, isWithheld, Outage, refusal } from './failures.js';
import { entriesOf, type Link } from './link.js';
import { type Mode, type RedisTarget, urlForm } from './redis-url.js';

const MODES: Record<Mode, string> = {
  standalone: 'a standalone server',
  sentinel: 'a sentinel',
  cluster: 'a node of a Redis Cluster',
};

/**
 * Decides whether a server is suitable for holding state. Every new link must pass `admit` before it carries a request.
 */
export class ServerCheck {
  /** The last warning for each address, so that reconnecting does not repeat it. */
  private readonly warnings = new Map<string, string | undefined>();

  constructor(
    private readonly target: RedisTarget,
    private readonly logger: Logger,
  ) {}

  /**
   * Throws if the server has the wrong mode, is a replica, is too old or may evict keys. Warns if its persistence is
   * weak. It also selects the URL's database.
   */
  readonly admit = async (link: Link): Promise<void> => {
    const { address } = link;
    const [hello, info, save] = await link.send([['hello'], ['info'], ['config', 'get', 'save']]);
    if (isReply(info) && !isWithheld(info)) throw failureOf(address, info);
    const field = (name: string): string | undefined =>
      isReply(info) ? undefined : new RegExp(`^${name}:(.*)$`, 'm').exec(String(info))?.[1];

    this.checkMode(address, entriesOf(hello).get('mode') ?? field('redis_mode'));
    if (isReplica(hello) || field('role') === 'slave') throw demoted(address);
    const [version, policy] = [field('redis_version'), field('maxmemory_policy')];
    if (version && parseInt(version) < 7)
      throw refusal(address, `is version ${version}. Keyshed needs Redis 7 or later.`);
    // The volatile-* policies are safe: they evict only keys with an expiry time, and Keyshed's keys have none.
    if (policy?.startsWith('allkeys')) {
      throw refusal(
        address,
        `has maxmemory-policy ${policy}, which would drop state when memory is short. Set it to noeviction.`,
      );
    }
    // Select the database here. ioredis would report a missing database only as an event, and continue in database 0.
    if (this.target.db !== 0) await link.call('select', this.target.db);

    // Skip the check of persistence during loading. While Redis replays its append-only file, it reports having none.
    if (field('loading') === '1') return;
    const warning = policy ? persistenceWarning(field('aof_enabled'), entriesOf(save).get('save')) : UNCHECKED;
    if (warning && warning !== this.warnings.get(address)) this.logger.warn(`Redis at ${address} ${warning}`);
    this.warnings.set(address, warning);
  };

  /** Throws if the mode that a server reports does not match the kind of URL that the user gave. */
  checkMode(address: string, reported: unknown): void {
    const mode = String(reported) as Mode;
    // A primary that sentinels watch does not know about them, and reports itself as standalone.
    const expected = this.target.mode === 'cluster' ? 'cluster' : 'standalone';
    if (Object.hasOwn(MODES, mode) && mode !== expected) {
      throw refusal(address, `is ${MODES[mode]}. Its URL must look like ${urlForm(mode, this.target.tls)}.`);
    }
  }
}

/** Reads the role from a reply to HELLO. Unlike INFO and ROLE, that command cannot be forbidden by an access rule. */
export function isReplica(hello: unknown): boolean {
  return String(entriesOf(hello).get('role')) === 'replica';
}

export function demoted(address: string): Outage {
  return new Outage('unreachable', address, 'it is a replica, and Keyshed needs the primary');
}

const UNCHECKED =
  'hides its settings from INFO, so they were not checked. Make sure that it is Redis 7 or later, with ' +
  'maxmemory-policy noeviction and appendonly yes.';

function persistenceWarning(appendOnly: string | undefined, snapshotRules: unknown): string | undefined {
  if (appendOnly !== '0') return undefined;
  const remedy = 'Set appendonly to yes.';
  if (snapshotRules === undefined) {
    return `has appendonly off. If it restarts, it may lose more state than the journal can repair. ${remedy}`;
  }
  if (String(snapshotRules) === '') {
    return `has no persistence: appendonly off, and no snapshots. If it restarts, it loses all state. ${remedy}`;
  }
  return (
    'keeps only snapshots, with appendonly off. If it crashes, it goes back to the last one, which may be further ' +
    `than the journal can repair. ${remedy}`
  );
}
