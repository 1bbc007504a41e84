import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { type ConnectionOptions, createSecureContext, type SecureContext } from 'node:tls';
import { KeyshedError } from '../../../../src/base/errors.js';
import type { KafkaTls } from '../security.js';

/** Caches the contexts, because parsing the certificates costs more than a handshake does. */
const contexts = new WeakMap<KafkaTls, SecureContext>();

export function tlsOptions(tls: KafkaTls, host: string): ConnectionOptions {
  const secureContext = contexts.get(tls) ?? contextOf(tls);
  contexts.set(tls, secureContext);
  // Hosted brokers route connections by the server name (SNI). TLS does not allow an IP address as that name.
  return { secureContext, rejectUnauthorized: true, ...(isIP(host) === 0 && { servername: host }) };
}

function contextOf({ ca, cert, key, passphrase }: KafkaTls): SecureContext {
  if ((cert === undefined) !== (key === undefined)) throw unusable('A client certificate and its key go together');
  // Node would silently ignore a CA certificate that it cannot parse, and then trust no broker.
  if (ca !== undefined && !isCertificate(ca)) throw unusable("The authority's certificate is not one in PEM form");
  if (cert !== undefined && !isCertificate(cert)) throw unusable('The client certificate is not one in PEM form');
  try {
    return createSecureContext({ ca, cert, key, passphrase });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code?.includes('MISMATCH')) throw unusable('The key does not belong to the client certificate');
    if (key?.includes('ENCRYPTED')) throw unusable("The key's passphrase is missing or wrong");
    throw unusable(`The key is not a private key in PEM form (${code})`);
  }
}

function isCertificate(pem: string): boolean {
  try {
    return new X509Certificate(pem).raw.length > 0;
  } catch {
    return false;
  }
}

function unusable(problem: string): KeyshedError {
  return new KeyshedError('INVALID_ARGUMENT', `${problem}. Check the TLS settings for Kafka.`);
}
