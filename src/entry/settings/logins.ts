// Reads the Kafka and schema registry logins, each of which is made of several settings that must fit together.
import type { KafkaSasl, KafkaSecurity, KafkaTls } from '../../../connectors/kafka/client/security.js';
import type { RegistrySettings } from '../../contracts/context.js';
import type { Given } from './given.js';

const TLS_FILES = ['kafkaTlsCaFile', 'kafkaTlsCertFile', 'kafkaTlsKeyFile'] as const;
const USER = ['kafkaSaslUsername', 'kafkaSaslPassword'] as const;
const GRANT = ['kafkaOauthTokenUrl', 'kafkaOauthClientId', 'kafkaOauthClientSecret'] as const;
const OAUTH = ['kafkaOauthTokenFile', ...GRANT, 'kafkaOauthScope'] as const;

export function kafkaSecurityOf(given: Given): KafkaSecurity | undefined {
  const [tls, sasl] = [tlsOf(given), saslOf(given)];
  return tls || sasl ? { tls, sasl } : undefined;
}

function tlsOf(given: Given): KafkaTls | undefined {
  const wanted = given.get('kafkaTls');
  if (wanted === false) given.forbid(TLS_FILES, `${given.source('kafkaTls')} is false`);
  given.needs('kafkaTlsCertFile', 'kafkaTlsKeyFile');
  given.needs('kafkaTlsKeyFile', 'kafkaTlsCertFile');
  given.needs('kafkaTlsPassphrase', 'kafkaTlsKeyFile');
  const [ca, cert, key] = TLS_FILES.map((name) => given.get(name));
  return wanted || ca || cert ? { ca, cert, key, passphrase: given.get('kafkaTlsPassphrase') } : undefined;
}

/** A missing setting is recorded as a problem and `throwIfWrong` then throws, so an incomplete result is never used. */
function saslOf(given: Given): KafkaSasl | undefined {
  const mechanism = given.get('kafkaSaslMechanism');
  const [username, password] = USER.map((name) => given.get(name));
  const [tokenFile, tokenUrl, clientId, clientSecret, scope] = OAUTH.map((name) => given.get(name));
  const source = given.source('kafkaSaslMechanism');
  if (!given.has('kafkaSaslMechanism')) given.forbid([...USER, ...OAUTH], `${source} is not`);
  if (!mechanism) return undefined;

  given.forbid(mechanism === 'oauthbearer' ? USER : OAUTH, `${mechanism} has no use for it`);
  if (mechanism !== 'oauthbearer') {
    given.needs('kafkaSaslMechanism', ...USER);
    return { mechanism, username: username!, password: password! };
  }
  if (given.has('kafkaOauthTokenFile')) {
    given.forbid([...GRANT, 'kafkaOauthScope'], `the token comes from ${given.source('kafkaOauthTokenFile')}`);
    return { mechanism, tokenFile: tokenFile! };
  }
  if (!given.has('kafkaOauthTokenUrl'))
    given.refuse(
      `${source} is oauthbearer, which needs KEYSHED_KAFKA_OAUTH_TOKEN_FILE or KEYSHED_KAFKA_OAUTH_TOKEN_URL.`,
    );
  given.needs('kafkaOauthTokenUrl', ...GRANT);
  return { mechanism, tokenUrl: tokenUrl!, clientId: clientId!, clientSecret: clientSecret!, scope };
}

export function registryOf(given: Given): RegistrySettings | undefined {
  const user = ['schemaRegistryUsername', 'schemaRegistryPassword'] as const;
  const login = [...user, 'schemaRegistryToken'] as const;
  if (!given.has('schemaRegistryUrl')) given.forbid(login, `${given.source('schemaRegistryUrl')} is not`);
  if (given.has('schemaRegistryToken')) given.forbid(user, `so is ${given.source('schemaRegistryToken')}`);
  else for (const name of user) given.needs(name, ...user);
  const url = given.get('schemaRegistryUrl');
  const [username, password, token] = login.map((name) => given.get(name));
  return url === undefined ? undefined : { url, username, password, token };
}
