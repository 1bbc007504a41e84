// Logs a new connection in with SASL: PLAIN, SCRAM or OAUTHBEARER.

import type { KeyshedError } from '../../../../src/base/errors.js';
import { WireReader, WireWriter } from '../protocol/wire.js';
import type { KafkaSasl } from '../security.js';
import { AmbiguousFault } from './ambiguous-fault.js';
import { refusal } from './connection-errors.js';
import { forgetToken, type OAuth, tokenFor } from './tokens.js';

const HANDSHAKE = { key: 17, version: 1 };
const AUTHENTICATE = { key: 36, version: 1 };
const UNSUPPORTED_MECHANISM = 33;

/** Sends one message of a SASL mechanism, and returns the broker's answer. */
type SaslStep = (message: Buffer) => Promise<Buffer>;

export interface LoginChannel {
  readonly address: string;
  call(api: { key: number; version: number }, body: Buffer[]): Promise<Buffer>;
  /** Runs SCRAM. Returns the reason if the broker's messages are invalid, and rethrows any error from `step`. */
  scram(sasl: Exclude<KafkaSasl, OAuth>, step: SaslStep): Promise<string | undefined>;
}

/** Logs in, and returns the milliseconds after which the broker will end the session, or Infinity if it never will. */
export async function logIn(channel: LoginChannel, sasl: KafkaSasl): Promise<number> {
  const { address } = channel;
  const mechanism = sasl.mechanism.toUpperCase();
  let lifetime = 0;
  const stepRefusedAs =
    (refused: () => Error): SaslStep =>
    async (message) => {
      const reply = new WireReader(await channel.call(AUTHENTICATE, new WireWriter().block(message).finish()));
      if (reply.int16() !== 0) throw refused();
      // Skip the broker's error message. A custom login module may repeat the credentials in it.
      reply.string();
      const answer = reply.block();
      lifetime = reply.int64();
      return answer;
    };

  await agreeOnMechanism(channel, mechanism);
  if (sasl.mechanism === 'oauthbearer') {
    const { value, reused } = await tokenFor(sasl);
    const refused = (): Error => {
      forgetToken(sasl);
      const error = refusal(address, 'refused the OAuth token. Check its expiry, issuer, audience and scope.');
      return reused ? new AmbiguousFault('the OAuth token is no longer accepted', error) : error;
    };
    // The broker refuses a token by answering with a message, and sets no error code.
    const answer = await stepRefusedAs(refused)(Buffer.from(`n,,\x01auth=Bearer ${value}\x01\x01`));
    if (answer.length > 0) throw refused();
  } else {
    const { username, password } = sasl;
    const step = stepRefusedAs((): KeyshedError =>
      refusal(address, `refused the ${mechanism} login of user "${username}". Check the name and the password.`),
    );
    if (sasl.mechanism === 'plain') {
      await step(Buffer.from(`\0${username}\0${password}`));
    } else {
      const flaw = await channel.scram(sasl, step);
      if (flaw !== undefined) throw refusal(address, `did not prove that it knows the user's credentials (${flaw}).`);
    }
  }
  return lifetime > 0 ? lifetime : Infinity;
}

async function agreeOnMechanism(channel: LoginChannel, mechanism: string): Promise<void> {
  const reply = new WireReader(await channel.call(HANDSHAKE, new WireWriter().string(mechanism).finish()));
  const code = reply.int16();
  if (code === 0) return;
  throw refusal(
    channel.address,
    code === UNSUPPORTED_MECHANISM
      ? `does not offer ${mechanism} on this port, only ${reply.array(() => reply.string()).join(', ')}. ` +
          'Change KEYSHED_KAFKA_SASL_MECHANISM.'
      : 'takes no login on this port. Use its SASL port, or unset KEYSHED_KAFKA_SASL_MECHANISM.',
  );
}
