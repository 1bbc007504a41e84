import type { Api, Exchange } from '../../support/kafka-proxy.js';
import type { Rig } from '../rig/rig.js';
import { ensure, type Fault } from './fault.js';

export const isCommit = (endTxn: Buffer): boolean => endTxn.at(-1) === 1;
export const transactionalIdOf = (request: Buffer): string => request.toString('utf8', 2, 2 + request.readInt16BE(0));

/**
 * Holds back the next request that `wanted` accepts and passes it to `act`. Afterwards it cuts that connection, so the
 * client never gets a reply.
 */
export async function intercept<R>(
  { kafkaProxy, watch }: Rig,
  api: Api,
  wanted: (request: Buffer) => boolean,
  act: (exchange: Exchange) => Promise<R>,
): Promise<R> {
  const outcome = new Promise<R>((resolve, reject) => {
    const listen = (): void =>
      void kafkaProxy.next(api, async (exchange) => {
        if (!wanted(exchange.request)) return (listen(), exchange.forward());
        await act(exchange).then(resolve, reject);
        return 'cut';
      });
    listen();
  });
  return watch.wait(`a request ${api}`, outcome);
}

const afterString = (bytes: Buffer, at: number): number => at + 2 + bytes.readInt16BE(at);

/**
 * The position of the error code in each kind of reply. If a reply has a code for each partition, it is the first one.
 */
const CODE_AT = {
  Produce: (reply: Buffer) => afterString(reply, 4) + 8,
  AddPartitionsToTxn: (reply: Buffer) => afterString(reply, 8) + 8,
  EndTxn: () => 4,
};

/** Drops the next reply for which `counts` is true, by cutting its connection. Other replies pass. */
function loseReply({ kafkaProxy, watch }: Rig, api: Api, counts: (reply: Buffer, request: Buffer) => boolean) {
  const lost = new Promise<Exchange>((resolve) => {
    const listen = (): void =>
      void kafkaProxy.next(api, async (exchange) => {
        const reply = await exchange.forward().catch(() => undefined);
        if (reply && counts(reply, exchange.request)) return (resolve(exchange), 'cut');
        listen();
        return reply ?? 'cut';
      });
    listen();
  });
  return watch.wait(`a reply to ${api}`, lost);
}

/** Drops a reply that reports success, so the client cannot know that the broker has carried out its request. */
async function loseSuccess(rig: Rig, api: keyof typeof CODE_AT): Promise<string> {
  const { request, broker } = await loseReply(
    rig,
    api,
    (reply, request) => reply.readInt16BE(CODE_AT[api](reply)) === 0 && (api !== 'EndTxn' || isCommit(request)),
  );
  return `broker ${broker} accepted ${api} of ${transactionalIdOf(request)}`;
}

function lostRedisReply(kind: string, share: number, command: RegExp, quick = false): Fault {
  return {
    kind,
    share,
    quick,
    async strike({ redisProxy, watch }) {
      const reply = await watch.wait(`a Redis command like ${command}`, redisProxy.loseReply(command));
      return `Redis answered with ${reply.length} bytes`;
    },
  };
}

export const CONNECTION_FAULTS: Fault[] = [
  { kind: 'lose-commit-reply', share: 20, quick: true, strike: (rig) => loseSuccess(rig, 'EndTxn') },
  { kind: 'lose-produce-reply', share: 15, quick: true, strike: (rig) => loseSuccess(rig, 'Produce') },
  { kind: 'lose-add-partitions-reply', share: 8, strike: (rig) => loseSuccess(rig, 'AddPartitionsToTxn') },
  {
    kind: 'lose-fetch-reply',
    share: 8,
    async strike(rig) {
      const { broker } = await loseReply(rig, 'Fetch', (reply) => reply.includes('"account"'));
      return `broker ${broker} sent payments`;
    },
  },
  {
    kind: 'delay-commit',
    share: 8,
    quick: true,
    async strike(rig) {
      const { request, forward } = await intercept(rig, 'EndTxn', isCommit, async (exchange) => exchange);
      const writer = transactionalIdOf(request);
      await rig.checker.progress();
      const code = (await rig.watch.wait('the answer to the late commit', forward())).readInt16BE(CODE_AT.EndTxn());
      return `a commit of ${writer} arrives after later ones, and gets code ${code}`;
    },
  },
  {
    kind: 'cut-kafka',
    share: 10,
    quick: true,
    strike: (rig) =>
      intercept(
        rig,
        'Produce',
        () => true,
        async ({ request }) => {
          rig.kafkaProxy.cutAll();
          return `all connections, as ${transactionalIdOf(request)} writes`;
        },
      ),
  },
  lostRedisReply('lose-redis-write-reply', 14, /^\*\d+\r\n\$\d+\r\neval.*'HSET'/is, true),
  lostRedisReply('lose-redis-read-reply', 10, /^\*([4-9]|\d\d+)\r\n\$5\r\nhmget/i),
  {
    kind: 'cut-redis',
    share: 8,
    async strike({ redisProxy }) {
      const connections = redisProxy.cutAll();
      ensure(connections > 0, 'No worker was connected to Redis.');
      return `${connections} connections`;
    },
  },
];
