// The only module that touches kafkajs. These are its internals, which is why its version is pinned exactly.
// Its Cluster and Broker are not used: they retry by their own rules, and turn one partition's error into an exception.
import { createRequire } from 'node:module';
import { connect, type Socket } from 'node:net';
import type { ISocketFactory, logCreator, Logger as LibraryLogger } from 'kafkajs';
import type { Logger } from '../../../../src/base/logger.js';
import { frameReader } from './frame-reader.js';
import { type ApiName, APIS, type Request, type VersionRange } from './request.js';
import { WireWriter } from './wire.js';
import type { KafkaSecurity } from '../security.js';

interface LibraryConnection {
  connect(): Promise<unknown>;
  authenticate(): Promise<void>;
  setVersions(versions: Record<number, VersionRange>): void;
  setSupportAuthenticationProtocol(supported: boolean): void;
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

const KEEP_ALIVE_MS = 60_000;

const load = createRequire(import.meta.url);
const Connection = load('kafkajs/src/network/connection') as new (options: object) => LibraryConnection;
const { createLogger, LEVELS } = load('kafkajs/src/loggers') as {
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

/** A request that kafkajs encodes and decodes. `read` picks from the reply, in the shape that kafkajs gives it. */
export function libraryRequest<Decoded, Reply>(
  api: ApiName,
  args: object,
  read: (reply: Decoded) => Reply,
): Request<Reply> {
  const definition = requests[api === 'FindCoordinator' ? 'GroupCoordinator' : api] as (typeof requests)[string];
  // Version 4 has the layout of 3, kafkajs's newest, and lets the broker choose the partitions and replicas.
  const version = api === 'CreateTopics' ? 3 : APIS[api].version;
  const { request, response } = definition.protocol({ version })(args);
  return {
    api,
    encode: async () => [(await request.encode()).buffer],
    decode: async (payload) => read((await response.decode(payload)) as Decoded),
  };
}

export interface ConnectionSettings {
  readonly clientId: string;
  readonly logger: Logger;
  readonly security?: KafkaSecurity;
}

/** One socket to one broker. It has no clock: whoever waits for it closes it when the time is up. */
export class BrokerConnection {
  private readonly inner: LibraryConnection;
  private socket: Socket | undefined;
  private failure: Error | undefined;

  constructor(
    host: string,
    port: number,
    private readonly settings: ConnectionSettings,
  ) {
    const onread = frameReader(
      (frame) => this.receive(frame),
      () => this.close(new Error("the answer is not in Kafka's protocol")),
    );
    const socketFactory: ISocketFactory = ({ onConnect }) => {
      const socket = connect({ host, port, onread }, onConnect).setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
      socket.on('error', (error) => this.close(error));
      socket.on('end', () => this.close(new Error('the server closed the connection')));
      return (this.socket = socket);
    };
    const logger = createLogger({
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
    // Left alone, this sets a timer that renews itself every millisecond for ever. Nothing here queues requests.
    inner.requestQueue.scheduleCheckPendingRequests = () => undefined;
    this.inner = inner;
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** Gives the versions of each call that the broker accepts. */
  async connect(): Promise<VersionRange[]> {
    await this.inner.connect().catch((error: unknown) => Promise.reject(this.failure ?? error));
    const versions = await this.exchange(
      libraryRequest('ApiVersions', {}, (reply: { apiVersions: VersionRange[] }) => reply.apiVersions),
    );
    this.inner.setVersions(Object.fromEntries(versions.map((range) => [range.apiKey, range])));
    this.inner.setSupportAuthenticationProtocol(true);
    return versions;
  }

  async send<Reply>(request: Request<Reply>): Promise<Reply> {
    await this.inner.authenticate();
    return this.exchange(request);
  }

  /** Fails whatever waits on the connection with `reason`. */
  close(reason: Error): void {
    if (this.failure !== undefined) return;
    this.failure = reason;
    this.inner.rejectRequests(reason);
    this.socket?.destroy(reason);
  }

  private receive(frame: Buffer): void {
    this.inner.processData(frame);
    // kafkajs keeps an empty view of the frame, which would hold it in memory and have the next one copied.
    this.inner.chunks = [];
  }

  /** Goes round kafkajs's `send`, which copies each request twice. */
  private async exchange<Reply>(request: Request<Reply>): Promise<Reply> {
    const body = await request.encode();
    const { socket, inner } = this;
    if (this.failure !== undefined || socket === undefined) throw this.failure ?? new Error('not connected');

    const { key, version } = APIS[request.api];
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
    return request.decode(payload);
  }
}
