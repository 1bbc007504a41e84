import { connect, type Socket } from 'node:net';
import { connect as connectTls, TLSSocket } from 'node:tls';
import { splitAddress } from '../cluster/address.js';
import { frameReader } from '../protocol/frame-reader.js';
import type { KafkaSecurity } from '../security.js';
import { diagnose, nonsense, type Stage, untrusted } from './connection-errors.js';
import { tlsOptions } from './tls.js';

const KEEP_ALIVE_MS = 60_000;

interface SocketEvents {
  onConnect(): void;
  onFrame(frame: Buffer): void;
  /** May be called more than once. The first call has the cause. */
  onFault(error: Error): void;
}

/** A plain or a TLS socket that gives whole frames, and knows how far it had got when it fails. */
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
      // The reader is back at the start of its buffer, which holds what it could not read.
      () => events.onFault(nonsense(address, (onread.buffer as () => Uint8Array)())),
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
      events.onFault(distrust ? untrusted(address, error) : diagnose(address, security, this.stage, error));
    };
    stream.on('error', fail).on('end', () => fail(new Error('the server closed the connection')));
    this.stream = stream.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
  }
}
