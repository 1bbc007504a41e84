import { KeyshedError } from '../../src/base/errors.js';

export type Mode = 'standalone' | 'sentinel' | 'cluster';

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

interface Credentials {
  readonly username: string | undefined;
  readonly password: string | undefined;
}

/** A parsed Redis URL. It contains passwords, so it must never be logged. */
export interface RedisTarget {
  readonly mode: Mode;
  readonly tls: boolean;
  /** The server, the sentinels, or some nodes of the cluster. */
  readonly endpoints: readonly Endpoint[];
  readonly credentials: Credentials;
  readonly db: number;
  /** The IP version to which host names are resolved: 4, 6, or 0 for either. */
  readonly family: number;
  /** The name by which the sentinels know the primary. Empty in the other modes. */
  readonly masterName: string;
  readonly sentinelCredentials: Credentials;
}

const SYNTAX = {
  standalone: { form: 'redis://[user:password@]host:port[/db]', path: /^(?:\/(?<db>\d*))?$/, options: ['family'] },
  sentinel: {
    form: 'redis+sentinel://[user:password@]host:port[,host:port…]/master-name[/db]',
    path: /^\/(?<name>[^/@]+)(?:\/(?<db>\d*))?$/,
    options: ['sentinelUsername', 'sentinelPassword', 'family'],
  },
  cluster: { form: 'redis+cluster://[user:password@]host:port[,host:port…]', path: /^(?:\/0?)?$/, options: ['family'] },
};

// The URL class is not used, because it cannot parse several hosts, and its errors include the whole URL with its
// password.
const SCHEME = /^redis(?<tls>s)?(?:\+(?<mode>sentinel|cluster))?:\/\/(?<rest>.*)$/is;
const REST = /^(?:(?<user>[^/?#]*)@)?(?<hosts>[^/?#@]*)(?<path>\/[^?#]*)?(?:\?(?<query>[^#]*))?$/;
const ENDPOINT = /^(?:\[(?<ipv6>[\da-f:.]+)\]|(?<name>[\w.-]+))(?::(?<port>\d+))?$/i;

/**
 * Parses a Redis URL. Errors quote no part of it, because a password that is not percent-encoded could end up in any
 * part.
 */
export function parseRedisUrl(url: string): RedisTarget {
  const scheme = SCHEME.exec(url.trim())?.groups;
  if (!scheme) throw invalid('has an unknown scheme', 'standalone', 'sentinel', 'cluster');
  const mode = (scheme.mode?.toLowerCase() ?? 'standalone') as Mode;
  const parts = REST.exec(scheme.rest!)?.groups;
  if (!parts) throw invalid('cannot be read', mode);

  const endpoints = parts.hosts!.split(',').map((text) => endpointOf(text, mode));
  if (mode === 'standalone' && endpoints.length > 1) throw invalid('names several hosts', 'sentinel', 'cluster');
  const path = SYNTAX[mode].path.exec(parts.path ?? '');
  if (!path) {
    const needs = { standalone: 'a database number', sentinel: "the master's name", cluster: 'nothing' }[mode];
    throw invalid(`${mode === 'sentinel' ? 'needs' : 'takes'} ${needs} after the port`, mode);
  }
  const options = optionsOf(parts.query ?? '', mode);
  const family = options.get('family') ?? '0';
  if (!/^[046]$/.test(family)) throw invalid('has a family other than 4, 6 or 0', mode);
  const [username, password] = splitAt(parts.user ?? '', ':').map((text) => decoded(text, mode) || undefined);
  return {
    mode,
    tls: scheme.tls !== undefined,
    endpoints,
    credentials: { username, password },
    db: Number(path.groups?.db ?? 0),
    family: Number(family),
    masterName: decoded(path.groups?.name ?? '', mode),
    sentinelCredentials: { username: options.get('sentinelUsername'), password: options.get('sentinelPassword') },
  };
}

export function addressOf({ host, port }: Endpoint): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** How the URL must look for servers of this mode. */
export function urlForm(mode: Mode, tls: boolean): string {
  return SYNTAX[mode].form.replace('redis', tls ? 'rediss' : 'redis');
}

function endpointOf(text: string, mode: Mode): Endpoint {
  const found = ENDPOINT.exec(text)?.groups;
  const port = Number(found?.port ?? (mode === 'sentinel' ? 26379 : 6379));
  if (!found || port < 1 || port > 65535) throw invalid('has a host or port that cannot be read', mode);
  return { host: found.ipv6 ?? found.name!, port };
}

/** Parses the query string. URLSearchParams is not used, because it would turn a + in a password into a space. */
function optionsOf(query: string, mode: Mode): Map<string, string> {
  const known = SYNTAX[mode].options;
  const pairs = query.split('&').filter(Boolean);
  return new Map(
    pairs.map((pair) => {
      const [name, value] = splitAt(pair, '=');
      if (!known.includes(name)) throw invalid(`has an option other than ${known.join(', ')}`, mode);
      return [name, decoded(value, mode)];
    }),
  );
}

function splitAt(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

function decoded(text: string, mode: Mode): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('has a % that starts no valid escape', mode);
  }
}

function invalid(problem: string, ...modes: Mode[]): KeyshedError {
  return new KeyshedError(
    'INVALID_ARGUMENT',
    `The Redis URL ${problem}. It must look like ${modes.map((mode) => SYNTAX[mode].form).join(' or ')}, with ` +
      'rediss in place of redis for TLS, and special characters in a password percent-encoded. It is not shown ' +
      'here, as it may hold a password.',
  );
}
