/** Certificates and keys as PEM text. Without `ca`, Node's own authorities are trusted. */
export interface KafkaTls {
  readonly ca?: string;
  /** With `key`, for mutual TLS. */
  readonly cert?: string;
  readonly key?: string;
  readonly passphrase?: string;
}

export type KafkaSasl =
  | {
      readonly mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
      readonly username: string;
      readonly password: string;
    }
  /** The file is read at each login, so that something else may renew the token. */
  | { readonly mechanism: 'oauthbearer'; readonly tokenFile: string }
  /** Tokens are fetched with OAuth's client credentials grant. */
  | {
      readonly mechanism: 'oauthbearer';
      readonly tokenUrl: string;
      readonly clientId: string;
      readonly clientSecret: string;
      readonly scope?: string;
    };

/** Plain data, as the heartbeat thread needs a copy. */
export interface KafkaSecurity {
  /** `{}` turns TLS on. */
  readonly tls?: KafkaTls;
  readonly sasl?: KafkaSasl;
}
