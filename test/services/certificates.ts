import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run } from './system/commands.js';

export interface Identity {
  certFile: string;
  keyFile: string;
  /** The two files' PEM text. */
  cert: string;
  key: string;
}

export interface IdentityOptions {
  /** Left out for an authority, which signs its own certificate. */
  issuer?: Identity;
  /** As OpenSSL writes them: `DNS:localhost,IP:127.0.0.1`. */
  hosts?: string;
  passphrase?: string;
}

/** Makes a key, and a certificate for `CN=<name>` that lasts two days, in `folder`. */
export async function makeIdentity(folder: string, name: string, options: IdentityOptions = {}): Promise<Identity> {
  const { issuer, hosts, passphrase } = options;
  const [certFile, keyFile] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  await run('openssl', [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-days', '2', '-subj', `/CN=${name}`],
    ...['-out', certFile, '-keyout', keyFile],
    ...(passphrase === undefined ? ['-nodes'] : ['-passout', `pass:${passphrase}`]),
    ...(issuer ? ['-CA', issuer.certFile, '-CAkey', issuer.keyFile, '-addext', 'basicConstraints=CA:FALSE'] : []),
    ...(hosts ? ['-addext', `subjectAltName=${hosts}`] : []),
  ]);
  return { certFile, keyFile, cert: await readFile(certFile, 'utf8'), key: await readFile(keyFile, 'utf8') };
}
