import type { Logger } from '../../src/base/logger.js';
import { failureOf, isReply, isWithheld, Outage, refusal } from './failures.js';
import { entriesOf, type Link } from './link.js';
import { type Mode, type RedisTarget, urlForm } from './redis-url.js';

const MODES: Record<Mode, string> = {
  standalone: 'a standalone server',
  sentinel: 'a sentinel',
  cluster: 'a node of a Redis Cluster',
};

/** Decides whether a server can be trusted with state. Every new link passes it before it carries a request. */
export class ServerCheck {
  /** By address, so that a reconnect does not repeat a warning. */
  private readonly warnings = new Map<string, string | undefined>();

  constructor(
    private readonly target: RedisTarget,
    private readonly logger: Logger,
  ) {}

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
    // The volatile policies evict only keys with an expiry, and ours have none.
    if (policy?.startsWith('allkeys')) {
      throw refusal(
        address,
        `has maxmemory-policy ${policy}, which would drop state when memory is short. Set it to noeviction.`,
      );
    }
    // ioredis would report a database that does not exist only as an event, and go on in database 0.
    if (this.target.db !== 0) await link.call('select', this.target.db);

    // While Redis replays its append-only file, it reports that it keeps none.
    if (field('loading') === '1') return;
    const warning = policy ? persistenceWarning(field('aof_enabled'), entriesOf(save).get('save')) : UNCHECKED;
    if (warning && warning !== this.warnings.get(address)) this.logger.warn(`Redis at ${address} ${warning}`);
    this.warnings.set(address, warning);
  };

  /** Refuses a server that the URL takes for something else, by the mode that it reports. */
  checkMode(address: string, reported: unknown): void {
    const mode = String(reported) as Mode;
    // The primary that sentinels watch knows nothing of them.
    const expected = this.target.mode === 'cluster' ? 'cluster' : 'standalone';
    if (Object.hasOwn(MODES, mode) && mode !== expected) {
      throw refusal(address, `is ${MODES[mode]}. Its URL must look like ${urlForm(mode, this.target.tls)}.`);
    }
  }
}

/** By the reply to HELLO, which unlike INFO and ROLE no access rule can withhold. */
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
