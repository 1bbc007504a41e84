// The only module that loads kafkajs. It uses the library's internals, which is why its version is pinned exactly.
//
// kafkajs's Cluster and Broker classes are not used: they retry by their own rules, and turn one partition's error into
// an exception for the whole request.
import { createRequire } from 'node:module';
import type { ISocketFactory, logCreator, Logger as LibraryLogger } from 'kafkajs';
import { messageOf } from '../../../../src/base/errors.js';
import { createLogger, type Logger } from '../../../../src/base/logger.js';
import { splitAddress } from '../cluster/address.js';
import { type LoginChannel, logIn } from '../secure/login.js';
import { BrokerSocket } from '../secure/socket.js';
import type { KafkaSecurity } from '../security.js';
import { type ApiName, APIS, type Request, type VersionRange } from './request.js';
import { WireReader, WireWriter } from './wire.js';

interface LibraryConnection {
  connect(): Promise<unknown>;
  nextCorrelationId(): number;
  processData(data: Buffer): void;
  chunks: Buffer[];
  rejectRequests(error: Error): void;
  readonly requestQueue: {
    scheduleCheckPendingRequests(): void;
    push(request: {
      entry: { correlationId: number; resolve(reply: { payload: Buffer }): void; reject(error: Error): void };
      expectResponse: true;
      sendRequest(): void;
    }): void;
  };
}

interface LibraryCall {
  readonly request: { encode(): Promise<{ buffer: Buffer }> };
  readonly response: { decode(payload: Buffer): Promise<unknown> };
}

interface ScramMessage {
  readonly request: { encode(): Promise<Buffer> };
  readonly response: { parse(message: Buffer): Promise<unknown> };
}

/** The fraction of a login's lifetime after which its connection is no longer used for new requests. */
const SESSION_SHARE = 0.8;

const load = createRequire(import.meta.url);
const Connection = load('kafkajs/src/network/connection') as new (options: object) => LibraryConnection;
const { createLogger: libraryLogger, LEVELS } = load('kafkajs/src/loggers') as {
  createLogger(options: { level: number; logCreator: logCreator }): LibraryLogger;
  LEVELS: { INFO: number };
};
const { errorCodes } = load('kafkajs/src/protocol/error') as { errorCodes: { code: number; type: string }[] };
const { requests } = load('kafkajs/src/protocol/requests') as {
  requests: Record<string, { protocol(options: { version: number }): (args: object) => LibraryCall }>;
};

/** Kafka's name for an error code, where kafkajs knows it. */
export function codeName(code: number): string | undefined {
  return errorCodes.find((known) => known.code === code)?.type;
}

/** A request that kafkajs encodes and decodes. `read` converts the reply from the form in which kafkajs returns it. */
export function libraryRequest<Decoded, Reply>(
  api: ApiName,
  args: object,
  read: (reply: Decoded) => Reply,
): Request<Reply> {
  const definition = requests[api === 'FindCoordinator' ? 'GroupCoordinator' : api] as (typeof requests)[string];
  // CreateTopics version 4 lets the broker choose the partitions and replicas. kafkajs stops at 3, which has the same
  // layout.
  const version = api === 'CreateTopics' ? 3 : APIS[api].version;
  const { request, response } = definition.protocol({ version })(args);
  return {
    api,
    encode: async () => [(await request.encode()).buffer],
    decode: async (payload) => read((await response.decode(payload)) as Decoded),
  };
}

/**
 * Runs kafkajs's SCRAM mechanism over this client's login. kafkajs's login reports a lost connection as a wrong
 * password.
 */
const scram: LoginChannel['scram'] = async (sasl, step) => {
  const { SCRAM, DIGESTS } = load('kafkajs/src/broker/saslAuthenticator/scram') as {
    SCRAM: new (...args: unknown[]) => { authenticate(): Promise<void> };
    DIGESTS: Record<'SHA256' | 'SHA512', object>;
  };
  let lastStep: Promise<Buffer> | undefined;
  const send = async ({ request, response }: ScramMessage): Promise<unknown> =>
    response.parse(await (lastStep = step(new WireReader(await request.encode()).block())));
  const digest = DIGESTS[sasl.mechanism === 'scram-sha-256' ? 'SHA256' : 'SHA512'];
  try {
    await new SCRAM(sasl, '', 0, createLogger('silent'), send, digest).authenticate();
    return undefined;
  } catch (error) {
    await lastStep;
    return messageOf(error);
  }
};

export interface ConnectionSettings {
  readonly clientId: string;
  readonly logger: Logger;
  readonly security?: KafkaSecurity;
}

/** One connection to one broker. It has no timeouts of its own: the caller closes it when a request takes too long. */
export class BrokerConnection {
  private readonly inner: LibraryConnection;
  private socket: BrokerSocket | undefined;
  private usableUntil = Infinity;
  private failure: Error | undefined;

  constructor(
    private readonly address: string,
    private readonly settings: ConnectionSettings,
  ) {
    const { host, port } = splitAddress(address);
    const socketFactory: ISocketFactory = ({ onConnect }) => {
      const events = { onConnect, onFrame: this.receive.bind(this), onFault: this.close.bind(this) };
      try {
        return (this.socket = new BrokerSocket(address, settings.security ?? {}, events)).stream;
      } catch (error) {
        // Remember the error itself, because kafkajs passes on only its message.
        throw (this.failure = error as Error);
      }
    };
    const logger = libraryLogger({
      level: LEVELS.INFO,
      logCreator: () => (entry) => settings.logger.debug(`kafkajs, ${host}:${port}: ${entry.log.message}`),
    });
    const { clientId } = settings;
    const never = 2 ** 31 - 1;
    const inner = new Connection({
      host,
      port,
      clientId,
      logger,
      socketFactory,
      connectionTimeout: never,
      enforceRequestTimeout: false,
    });
    // This method would set a timer that renews itself every millisecond for ever. It is not needed, since no request
    // ever waits in kafkajs's queue.
    inner.requestQueue.scheduleCheckPendingRequests = () => undefined;
    this.inner = inner;
  }

  /**
   * False after a failure, or when the login is about to expire. Replacing the connection is simpler than logging in
   * again.
   */
  get isUsable(): boolean {
    return this.failure === undefined && Date.now() < this.usableUntil;
  }

  /** Connects and logs in. Returns the versions of each request that the broker accepts. */
  async connect(): Promise<VersionRange[]> {
    await this.inner.connect().catch((error: unknown) => Promise.reject(this.failure ?? error));
    const versions = await this.send(
      libraryRequest('ApiVersions', {}, (reply: { apiVersions: VersionRange[] }) => reply.apiVersions),
    );
    const sasl = this.settings.security?.sasl;
    if (sasl !== undefined) {
      const startedAt = Date.now();
      const lifetime = await logIn({ address: this.address, call: this.exchange.bind(this), scram }, sasl);
      this.usableUntil = startedAt + lifetime * SESSION_SHARE;
    }
    return versions;
  }

  async send<Reply>(request: Request<Reply>): Promise<Reply> {
    return request.decode(await this.exchange(APIS[request.api], await request.encode()));
  }

  /** Closes the socket, and rejects any pending request with `reason`. */
  close(reason: Error): void {
    if (this.failure !== undefined) return;
    this.failure = reason;
    this.inner.rejectRequests(reason);
    this.socket?.stream.destroy(reason);
  }

  private receive(frame: Buffer): void {
    this.inner.processData(frame);
    // kafkajs keeps an empty view of the frame, which would hold the frame in memory and cause the next to be copied.
    this.inner.chunks = [];
  }

  /** Sends a request and returns its reply's bytes. It bypasses kafkajs's `send`, which copies each request twice. */
  private async exchange({ key, version }: { key: number; version: number }, body: Buffer[]): Promise<Buffer> {
    const { inner } = this;
    const socket = this.socket?.stream;
    if (this.failure !== undefined || socket === undefined) throw this.failure ?? new Error('not connected');

    const { clientId } = this.settings;
    const correlationId = inner.nextCorrelationId();
    const size = body.reduce((sum, piece) => sum + piece.length, 10 + Buffer.byteLength(clientId));
    const header = new WireWriter().int32(size).int16(key).int16(version).int32(correlationId).string(clientId);
    const sendRequest = (): void => {
      socket.cork();
      for (const piece of [...header.finish(), ...body]) socket.write(piece);
      socket.uncork();
    };
    const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) =>
      inner.requestQueue.push({ entry: { correlationId, resolve, reject }, expectResponse: true, sendRequest }),
    );
    return payload;
  }
}
