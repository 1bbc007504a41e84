import { isIPv6 } from 'node:net';
import { KeyshedError } from '../../../../src/base/errors.js';

interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

export function formatAddress({ host, port }: HostAndPort): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Splits an address that `formatAddress` or `checkAddresses` returned into its host and port. */
export function splitAddress(address: string): HostAndPort {
  const colon = address.lastIndexOf(':');
  return { host: address.slice(0, colon).replace(/^\[|\]$/g, ''), port: Number(address.slice(colon + 1)) };
}

/** Checks the user's broker addresses, and returns them trimmed and without duplicates. */
export function checkAddresses(brokers: readonly string[]): string[] {
  if (brokers.length === 0) {
    throw new KeyshedError('INVALID_ARGUMENT', 'The list of Kafka brokers is empty. Give at least one, as host:port.');
  }
  const addresses = brokers.map((given) => {
    const [, ipv6, name, digits] = /^(?:\[([^\]]+)\]|([\w.-]+)):(\d{1,5})$/.exec(String(given).trim()) ?? [];
    const host = ipv6 !== undefined && isIPv6(ipv6) ? ipv6 : name;
    const port = Number(digits);
    if (host !== undefined && port >= 1 && port <= 65_535) return formatAddress({ host, port });
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `"${String(given).replace(/^.*@/s, '***@')}" is not the address of a Kafka broker. ` +
        'Write host:port with no scheme, such as localhost:9092 or [::1]:9092.',
    );
  });
  return [...new Set(addresses)];
}
