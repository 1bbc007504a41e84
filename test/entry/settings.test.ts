// Needs a process of its own, because the log format is a setting of the whole process.
import { afterEach, describe, expect, it, vi } from 'vitest';
import { type Flags, readSettings, settingsFor } from '../../src/entry/settings.js';
import { StreamExecutionEnvironment } from '../../src/index.js';
import { scratch, scratchFile } from '../service/keyshed-process.js';

const read = (flags: Flags = {}) => settingsFor(undefined, flags, 'warn');
const refusal = (text: string) =>
  expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(text) });

afterEach(() => void vi.unstubAllEnvs().restoreAllMocks());

it.each<[Flags, object]>([
  [{}, {}],
  [{ cacheSize: '512kb' }, { cacheBytes: 512 * 1024 }],
  [{ cacheSize: '1.5 GiB' }, { cacheBytes: 1.5 * 1024 ** 3 }],
  [{ cacheSize: '64M' }, { cacheBytes: 64 * 1024 ** 2 }],
  [{ sessionTimeout: '10s' }, { sessionTimeout: 10_000 }],
  [{ sessionTimeout: '7500' }, { sessionTimeout: 7500 }],
  [{ slotSharingGroups: ' a, b,' }, { slotSharingGroups: ['a', 'b'] }],
])('reads %j', (flags, tuning) => {
  expect(read(flags).tuning).toEqual(tuning);
});

it.each(['128', '-1mb', 'mb', '1tb', ''])('refuses the cache size %j', (cacheSize) => {
  expect(() => read({ cacheSize })).toThrow(refusal('--cache-size'));
});

it.each(['6', '0', '-7000', 'soon', '500ms', 'Infinity', ''])('refuses the session timeout %j', (sessionTimeout) => {
  expect(() => read({ sessionTimeout })).toThrow(refusal('--session-timeout'));
});

it('takes a flag before a variable, and an empty variable as unset', () => {
  vi.stubEnv('KEYSHED_CACHE_SIZE', '1kb');
  vi.stubEnv('KEYSHED_SESSION_TIMEOUT', '8s');
  vi.stubEnv('KEYSHED_SLOT_SHARING_GROUPS', ' ');
  expect(read({ cacheSize: '2kb' }).tuning).toEqual({ cacheBytes: 2048, sessionTimeout: 8000 });
});

it('drops state only on a clear yes', () => {
  expect(read().allowNonRestoredState).toBe(false);
  expect(read({ allowNonRestoredState: true }).allowNonRestoredState).toBe(true);
  vi.stubEnv('KEYSHED_ALLOW_NON_RESTORED_STATE', 'true');
  expect(read().allowNonRestoredState).toBe(true);
  vi.stubEnv('KEYSHED_ALLOW_NON_RESTORED_STATE', '1');
  expect(() => read()).toThrow(refusal('true or false'));
});

const SERVERS = { KAFKA_BROKERS: '127.0.0.1:9092', REDIS_URL: 'redis://127.0.0.1' };
const PEM = '-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n';
const file = (name: string, text: string): string => `${scratch}/${scratchFile(name, text)}`;

/** The names are without KEYSHED_. */
function readFrom(variables: Record<string, string>, flags: object = {}) {
  vi.unstubAllEnvs();
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`KEYSHED_${name}`, value);
  return readSettings(flags, 'warn');
}

function problemsOf(variables: Record<string, string>): string {
  try {
    readFrom(variables);
  } catch (error) {
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT' });
    return (error as Error).message;
  }
  throw new Error('The settings were accepted.');
}

it('reports all problems together, each once and by name', () => {
  const variables = { KAFKA_BROKERS: 'nowhere', CACHE_SIZE: 'big', HTTP_PORT: '70000', LOG_LEVLE: 'info' };
  expect(problemsOf(variables).split('\n')).toEqual([
    'The settings have 5 problems:',
    '  - KEYSHED_LOG_LEVLE is not a setting. Did you mean KEYSHED_LOG_LEVEL?',
    expect.stringContaining('KEYSHED_KAFKA_BROKERS: "nowhere" is not the address'),
    expect.stringContaining('Kafka is set but KEYSHED_REDIS_URL is not'),
    expect.stringContaining("KEYSHED_HTTP_PORT is '70000'"),
    expect.stringContaining("KEYSHED_CACHE_SIZE is 'big'"),
  ]);
});

it('passes over what Kubernetes injects, and only warns of a name that is far from any setting', () => {
  const written = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const link = 'tcp://127.0.0.1:80';
  const injected = { PORT: link, HTTP_PORT: link, SERVICE_HOST: '127.0.0.1', SERVICE_PORT_HTTP: '80' };
  const settings = readFrom({ ...injected, PORT_80_TCP: link, REDIS_PORT_6379_TCP_ADDR: '::1', TEST_X: '1' });
  expect(settings.http).toBeUndefined();
  expect(written).not.toHaveBeenCalled();
  readFrom({ BROKERS: 'hunter2' });
  expect(written.mock.calls).toEqual([
    [expect.stringContaining('KEYSHED_BROKERS is not a setting. Did you mean KEYSHED_KAFKA_BROKERS?')],
  ]);
});

it('serves HTTP only with a port, and on loopback unless told otherwise', () => {
  expect(readFrom({ HTTP_HOST: '0.0.0.0' }).http).toBeUndefined();
  expect(readFrom({ HTTP_PORT: '0' }).http).toEqual({ port: 0, host: '127.0.0.1' });
  expect(readFrom({ HTTP_PORT: '80', HTTP_HOST: '[::]', HTTP_TOKEN: 't' }).http).toEqual({
    port: 80,
    host: '::',
    token: 't',
  });
});

it('can forbid falling back to the embedded mode, though not asking for it', () => {
  expect(readFrom({ ...SERVERS, REQUIRE_SERVERS: 'true' }).servers).toBeDefined();
  expect(problemsOf({ REQUIRE_SERVERS: 'true' })).toContain('forbids the embedded mode');
  expect(read().servers).toBeUndefined();
});

describe('logins', () => {
  const SCRAM = { KAFKA_SASL_MECHANISM: 'SCRAM-SHA-512', KAFKA_SASL_USERNAME: 'me' };
  const OAUTH = { KAFKA_SASL_MECHANISM: 'oauthbearer' };
  const [pem, url] = [file('a.pem', PEM), 'https://127.0.0.1/token'];
  const scram = (password: string) => ({ sasl: { mechanism: 'scram-sha-512', username: 'me', password } });

  it.each<[string, Record<string, string>, object | undefined]>([
    ['nothing', {}, undefined],
    ['TLS alone', { KAFKA_TLS: 'true' }, { tls: {} }],
    ['an authority', { KAFKA_TLS_CA_FILE: pem }, { tls: { ca: PEM } }],
    [
      'mutual TLS',
      { KAFKA_TLS_CERT_FILE: pem, KAFKA_TLS_KEY_FILE: pem, KAFKA_TLS_PASSPHRASE: 'p' },
      { tls: { cert: PEM, key: PEM, passphrase: 'p' } },
    ],
    ['a password with its spaces', { ...SCRAM, KAFKA_SASL_PASSWORD: ' p ' }, scram(' p ')],
    ['a password in a file', { ...SCRAM, KAFKA_SASL_PASSWORD_FILE: file('password', 'p \r\n') }, scram('p ')],
    ['a token file', { ...OAUTH, KAFKA_OAUTH_TOKEN_FILE: pem }, { sasl: { mechanism: 'oauthbearer', tokenFile: pem } }],
    [
      'client credentials',
      {
        ...OAUTH,
        KAFKA_OAUTH_TOKEN_URL: url,
        KAFKA_OAUTH_CLIENT_ID: 'i',
        KAFKA_OAUTH_CLIENT_SECRET: 's',
        KAFKA_OAUTH_SCOPE: 'k',
      },
      { sasl: { mechanism: 'oauthbearer', tokenUrl: url, clientId: 'i', clientSecret: 's', scope: 'k' } },
    ],
  ])('to Kafka: %s', (_, variables, kafka) => {
    expect(readFrom({ ...SERVERS, ...variables }).servers!.kafka).toEqual(kafka);
  });

  it('to a registry hold with servers and without, and a flag for a file overrides the variable', () => {
    const variables = { SCHEMA_REGISTRY_URL: url, SCHEMA_REGISTRY_TOKEN: 'old' };
    expect(readFrom({ ...SERVERS, ...variables }).servers!.schemaRegistry).toEqual({ url, token: 'old' });
    const flags = { schemaRegistryTokenFile: file('token', 'new\n') };
    expect(readFrom(variables, flags).schemaRegistry).toEqual({ url, token: 'new' });
  });

  it.each<[Record<string, string>, string]>([
    [SCRAM, 'needs KEYSHED_KAFKA_SASL_PASSWORD too'],
    [{ KAFKA_SASL_PASSWORD: 'hunter2' }, 'but KEYSHED_KAFKA_SASL_MECHANISM is not'],
    [{ ...SCRAM, KAFKA_SASL_PASSWORD: 'hunter2', KAFKA_SASL_PASSWORD_FILE: pem }, 'are both set'],
    [{ ...SCRAM, KAFKA_SASL_PASSWORD_FILE: 'hunter2' }, 'cannot be read (ENOENT)'],
    [{ ...SCRAM, KAFKA_SASL_PASSWORD_FILE: file('empty', '\n') }, 'is empty'],
    [{ KAFKA_SASL_PASWORD: 'hunter2' }, 'Did you mean KEYSHED_KAFKA_SASL_PASSWORD?'],
    [OAUTH, 'needs KEYSHED_KAFKA_OAUTH_TOKEN_FILE or'],
    [{ ...OAUTH, KAFKA_OAUTH_TOKEN_URL: url }, 'CLIENT_ID and KEYSHED_KAFKA_OAUTH_CLIENT_SECRET too'],
    [{ KAFKA_TLS: 'false', KAFKA_TLS_CA_FILE: pem }, 'but KEYSHED_KAFKA_TLS is false'],
    [{ KAFKA_TLS_CERT_FILE: pem }, 'needs KEYSHED_KAFKA_TLS_KEY_FILE'],
    [{ KAFKA_TLS_CA_FILE: file('store.jks', 'hunter2') }, 'is not PEM'],
    [{ SCHEMA_REGISTRY_URL: 'me:hunter2@127.0.0.1' }, 'starts with http://'],
    [{ SCHEMA_REGISTRY_URL: url, SCHEMA_REGISTRY_PASSWORD: 'hunter2' }, 'needs KEYSHED_SCHEMA_REGISTRY_USERNAME'],
    [{ SCHEMA_REGISTRY_URL: `${url}?key=hunter2` }, 'has no query'],
    [{ HTTP_TOKEN: 'hunter2 hunter2' }, 'one word'],
    [{ ...SERVERS, REDIS_URL: '', REDIS_URL_FILE: file('url', 'redis://:hunter2#@host') }, 'percent-encoded'],
  ])('are refused, with no secret shown: %#', (variables, problem) => {
    expect(problemsOf(variables)).toContain(problem);
    expect(problemsOf(variables)).not.toMatch(/hunter2|\n/);
  });

  it.each<[object, string]>([
    [{ kafka: { ssl: {} } }, "kafka has no option 'ssl'"],
    [{ kafka: { tls: 'hunter2' } }, 'kafka.tls takes an object'],
    [{ kafka: { tls: { key: 'hunter2' } } }, 'The option cert of kafka.tls'],
    [{ kafka: { sasl: { mechanism: 'gssapi' } } }, 'one of plain'],
    [{ kafka: { sasl: { mechanism: 'plain', username: 'me', password: ['hunter2'] } } }, 'password of kafka.sasl'],
    [{ schemaRegistry: { url: 'me:hunter2@host' } }, 'schemaRegistry.url must be a URL'],
    [{ redisUrl: undefined }, 'The option redisUrl'],
  ])('are checked when given to createRemoteEnvironment: %j', (options, problem) => {
    const create = () =>
      StreamExecutionEnvironment.createRemoteEnvironment({
        brokers: '127.0.0.1:1',
        redisUrl: 'redis://127.0.0.1:1',
        ...options,
      });
    expect(create).toThrow(refusal(problem));
    expect(create).not.toThrow('hunter2');
  });
});
