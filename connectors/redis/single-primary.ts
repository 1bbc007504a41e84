import type { Redis } from 'ioredis';
import { deadlineSignal } from '../../src/base/deadline.js';
import { failureOf, isReply, Outage } from './failures.js';
import { clientFor, Link, newClient } from './link.js';
import { type Deployment, Primary } from './primary.js';
import { addressOf, type RedisTarget, urlForm } from './redis-url.js';
import type { ServerCheck } from './server-check.js';

/** This is short because the sentinels are asked one after another. A silent one must leave time to ask the next. */
const SENTINEL_TIMEOUT_MILLIS = 1000;

export function standalone(target: RedisTarget, check: ServerCheck, closing: AbortSignal): Deployment {
  const endpoint = target.endpoints[0]!;
  return singlePrimary(() => Link.open(clientFor(target, endpoint), addressOf(endpoint), closing, check.admit));
}

export function behindSentinels(target: RedisTarget, check: ServerCheck, closing: AbortSignal): Deployment {
  const address = `${target.endpoints.map(addressOf).join(',')} (sentinels of ${target.masterName})`;
  // Each new link reuses the same client, because the client remembers the other sentinels that it has discovered.
  const client = sentinelClient(target);
  const open = async (): Promise<Link> => {
    if (client.status !== 'wait' && client.status !== 'end') await new Promise((done) => client.once('end', done));
    return Link.open(client, address, closing, (link) => {
      const { remoteAddress: host, remotePort: port } = client.stream;
      if (host && port) link.address = `${addressOf({ host, port })} (primary of ${target.masterName})`;
      return check.admit(link);
    });
  };
  return singlePrimary(async () => {
    // ioredis times the sentinels itself, and counts the time in which our thread is blocked. If it reports a timeout
    // before even half of that time has passed by our own deadline, the sentinels are not to blame and are asked again.
    for (const halfTime = deadlineSignal(SENTINEL_TIMEOUT_MILLIS / 2); ;) {
      try {
        return await open();
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        if (halfTime.aborted || !/timed out|ETIMEDOUT/.test(error.message)) throw explained(error, target);
      }
    }
  });
}

function singlePrimary(open: () => Promise<Link>): Deployment {
  const primary = new Primary(open);
  return {
    async send(requests) {
      const { address, replies } = await primary.send(requests.map(({ command }) => command));
      const error = replies.find(isReply);
      if (error) throw failureOf(address, error);
      return replies;
    },
    primaries: async () => [await primary.link()],
  };
}

function sentinelClient(target: RedisTarget): Redis {
  const { username, password } = target.sentinelCredentials;
  return newClient(target, {
    name: target.masterName,
    sentinels: target.endpoints.map((endpoint) => ({ ...endpoint })),
    ...(username && { sentinelUsername: username }),
    ...(password && { sentinelPassword: password }),
    ...(target.tls && { tls: {}, sentinelTLS: {}, enableTLSForSentinelMode: true }),
    // The connections that listen for a failover are not Links, so they need this timeout.
    connectTimeout: 10_000,
    sentinelCommandTimeout: SENTINEL_TIMEOUT_MILLIS,
    sentinelRetryStrategy: () => null,
    sentinelReconnectStrategy: () => SENTINEL_TIMEOUT_MILLIS,
    // End the link when a sentinel announces a new primary. The old primary may hang, or not know that it was replaced.
    failoverDetector: true,
  });
}

/**
 * Gives a sentinel failure its real reason. ioredis reports every such failure as "All sentinels are unreachable",
 * followed by the text of the last error.
 */
function explained(outage: Outage, target: RedisTarget): Outage {
  const last = /^All sentinels are unreachable.*? Last error: (.*)$/s.exec(outage.message)?.[1];
  if (last === undefined) return outage;
  const turnedAway = (reason: string): Outage => new Outage('turned away', outage.address, reason);
  if (/^(NOAUTH|WRONGPASS|NOPERM)\b/.test(last)) {
    return turnedAway(`${last}. The sentinels' own login goes in ?sentinelUsername=…&sentinelPassword=…`);
  }
  if (last.startsWith('ERR No such master')) return turnedAway('the sentinels watch no master of that name');
  if (last.startsWith('ERR unknown command')) {
    const forms = `${urlForm('standalone', target.tls)} or ${urlForm('cluster', target.tls)}`;
    return turnedAway(`it is not a sentinel. Its URL must look like ${forms}`);
  }
  return new Outage('unreachable', outage.address, `no sentinel answers (${last})`);
}
