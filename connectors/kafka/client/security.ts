/** The TLS settings for Kafka. Certificates and keys are given as PEM text, not as file names. */
export interface KafkaTls {
  /** The certificate of the authority that signed the brokers' certificates. The default is Node's own authorities. */
  readonly ca?: string;
  /** The client's certificate, for brokers that require one (mutual TLS). Set it together with `key`. */
  readonly cert?: string;
  /** The private key of `cert`. */
  readonly key?: string;
  /** The passphrase of `key`, if the key is encrypted. */
  readonly passphrase?: string;
}

/** How to log in to Kafka: with a username and password, with an OAuth token from a file, or with a token server. */
export type KafkaSasl =
  | {
      /** The SASL mechanism, which must be one that the brokers offer. */
      readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
      /** The name of the Kafka user. */
      readonly username: string;
      /** The password of the Kafka user. */
      readonly password: string;
    }
  | {
      /** Logs in with an OAuth bearer token. */
      readonly mechanism: 'oauthbearer';
      /** The path of a file that holds the token. It is read at each login, so another program can renew it. */
      readonly tokenFile: string;
    }
  | {
      /** Logs in with an OAuth bearer token. */
      readonly mechanism: 'oauthbearer';
      /** The URL of the token server. Tokens are fetched from it with OAuth's client credentials grant. */
      readonly tokenUrl: string;
      /** The client's id at the token server. */
      readonly clientId: string;
      /** The client's secret at the token server. */
      readonly clientSecret: string;
      /** The scope to request. By default none is sent. */
      readonly scope?: string;
    };

/** The encryption and login for Kafka. It must be plain data, because it is copied to the heartbeat thread. */
export interface KafkaSecurity {
  /**
   * Turns TLS on. `{}` is enough if Node trusts the brokers' certificates. By default connections are not encrypted.
   */
  readonly tls?: KafkaTls;
  /** How to log in. By default there is no login. */
  readonly sasl?: KafkaSasl;
}
