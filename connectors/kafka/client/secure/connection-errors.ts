// Turns a failed connection into an error that names the likely wrong setting. A broker never says that a client's TLS
// or login settings do not fit its port, so the cause is inferred from how far the connection got.
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import type { KafkaSecurity } from '../security.js';
import { AmbiguousFault } from './ambiguous-fault.js';

/** What a new connection is waiting for. It goes through the stages in this order. */
export type Stage = 'socket' | 'handshake' | 'versions' | 'first answer' | 'ready';

const CLIENT_CERTIFICATE =
  'Give one that it trusts in KEYSHED_KAFKA_TLS_CERT_FILE, and its key in KEYSHED_KAFKA_TLS_KEY_FILE.';

/** The error to report for a socket that has failed or ended. */
export function connectionError(address: string, { tls, sasl }: KafkaSecurity, stage: Stage, error: Error): Error {
  const { code = '', reason = code } = error as Error & { code?: string; reason?: string };
  const ambiguous = (problem: string): Error => new AmbiguousFault(messageOf(error).trim(), refusal(address, problem));
  if (/^ERR_SSL_.*ALERT_(.*CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    const problem = tls?.cert === undefined ? 'wants a client certificate' : 'does not accept the client certificate';
    return refusal(address, `${problem} (${reason}). ${CLIENT_CERTIFICATE}`);
  }
  if (stage === 'handshake') {
    const how = code.startsWith('ERR_SSL_') ? reason : 'it closed the connection';
    return ambiguous(
      `does not complete a TLS handshake (${how}). If this is a port without TLS, use another or turn TLS off.`,
    );
  }
  if (stage === 'versions' && tls !== undefined) {
    return ambiguous(
      `closed the connection after the TLS handshake. It may want a client certificate. ${CLIENT_CERTIFICATE}`,
    );
  }
  if (stage === 'first answer' && sasl === undefined) {
    return ambiguous(
      'closed the connection at the first request, as a port does that needs a login. ' +
        'Set KEYSHED_KAFKA_SASL_MECHANISM and its credentials.',
    );
  }
  return error;
}

/** The error to report when Node has rejected the broker's certificate. */
export function untrustedCertificate(address: string, error: Error): KeyshedError {
  const { code, cert } = error as { code?: string; cert?: { subjectaltname?: string; subject?: { CN?: string } } };
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return refusal(
      address,
      `has a certificate for another host name (${cert?.subjectaltname ?? cert?.subject?.CN}). ` +
        "Use a name that it holds, here and in the brokers' advertised.listeners.",
    );
  }
  const remedy = /EXPIRED|NOT_YET_VALID/.test(code ?? '')
    ? "Renew it, or correct this machine's clock."
    : "Give its authority's certificate in KEYSHED_KAFKA_TLS_CA_FILE.";
  return refusal(address, `has a certificate that is not trusted (${error.message}). ${remedy}`);
}

/** The error for an answer that is not a Kafka frame. A TLS port answers plain text with an alert: bytes 21 and 3. */
export function notKafkaAnswer(address: string, answer: Uint8Array): Error {
  if (answer[0] === 21 && answer[1] === 3) return refusal(address, 'needs TLS. Set KEYSHED_KAFKA_TLS=true.');
  return new Error("the answer is not in Kafka's protocol");
}

export function refusal(address: string, problem: string): KeyshedError {
  return new KeyshedError('KAFKA_REFUSED', `Kafka at ${address} ${problem}`);
}
