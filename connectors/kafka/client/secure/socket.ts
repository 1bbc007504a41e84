import { connect, type Socket } from 'node:net';
import { connect as connectTls, TLSSocket } from 'node:tls';
import { splitAddress } from '../cluster/address.js';
import { frameReader } from '../protocol/frame-reader.js';
import type { KafkaSecurity } from '../security.js';
import { connectionError, notKafkaAnswer, type Stage, untrustedCertificate } from './connection-errors.js';
import { tlsOptions } from './tls.js';

const KEEP_ALIVE_MS = 60_000;

interface SocketEvents {
  onConnect(): void;
  onFrame(frame: Buffer): void;
  /** May be called more than once. The first call reports the real cause. */
  onFault(error: Error): void;
}

/** A plain or TLS socket that delivers whole frames. It tracks how far the connection has got, to explain a failure. */
export class BrokerSocket {
  readonly stream: Socket;
  private stage: Stage = 'socket';

  constructor(address: string, security: KafkaSecurity, events: SocketEvents) {
    const { tls } = security;
    const onread = frameReader(
      (frame) => {
        this.stage = this.stage === 'versions' ? 'first answer' : 'ready';
        events.onFrame(frame);
      },
      // After an invalid frame the reader is back at the start of its buffer, which still holds the invalid bytes.
      () => events.onFault(notKafkaAnswer(address, (onread.buffer as () => Uint8Array)())),
    );
    const onConnect = (): void => {
      this.stage = 'versions';
      events.onConnect();
    };
    const options = { ...splitAddress(address), onread };
    const stream =
      tls === undefined
        ? connect(options, onConnect)
        : connectTls({ ...options, ...tlsOptions(tls, options.host) }, onConnect).once('connect', () => {
            this.stage = 'handshake';
          });
    const fail = (error: Error): void => {
      const distrust = stream instanceof TLSSocket && Boolean(stream.authorizationError);
      events.onFault(
        distrust ? untrustedCertificate(address, error) : connectionError(address, security, this.stage, error),
      );
    };
    stream.on('error', fail).on('end', () => fail(new Error('the server closed the connection')));
    this.stream = stream.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
  }
}
