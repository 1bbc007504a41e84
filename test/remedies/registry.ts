// Remedies that involve a schema registry. A small HTTP server stands in for it.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { avro, plainAvro } from 'keyshed';
import { onTestFinished } from 'vitest';
import type { Remedy } from './remedy.js';
import { input, type World } from './world.js';

/** The Avro string "hi", alone and with the framing of schema 7. */
const PLAIN = Buffer.from('\x04hi');
const FRAMED = Buffer.concat([Buffer.of(0, 0, 0, 0, 7), PLAIN]);

/** Starts a registry whose every schema is Avro's string, and which wants the token `right`. Returns its URL. */
async function startRegistry(): Promise<string> {
  const server = createServer(({ headers }, response) => {
    const allowed = headers.authorization === 'Bearer right';
    response.writeHead(allowed ? 200 : 401, { 'content-type': 'application/json' });
    response.end(JSON.stringify(allowed ? { schema: '"string"' } : { message: 'Unauthorized' }));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const withToken = async (token: string) => avro({ registry: { url: await startRegistry(), token } });

/** Reads one message with the format that `formatFor` gives. */
const reading = (message: Buffer, formatFor: (fixed: boolean) => unknown) => async (fixed: boolean, world: World) => {
  if (!fixed) await world.send([message]);
  const format = await formatFor(fixed);
  return world.run((env) => input(env, format ? { format } : {}));
};

export const REGISTRY: readonly Remedy[] = [
  [
    'MALFORMED_RECORD',
    'schema id 7. If the data is Avro, read it with avro()',
    reading(FRAMED, (fixed) => fixed && withToken('right')),
    ['hi'],
  ],
  [
    'MALFORMED_RECORD',
    'plainAvro reads Avro',
    reading(PLAIN, (fixed) => (fixed ? plainAvro({ schema: '"string"' }) : withToken('right'))),
    ['hi'],
  ],
  [
    'INVALID_ARGUMENT',
    'give it the option registry',
    reading(FRAMED, (fixed) => (fixed ? withToken('right') : avro())),
    ['hi'],
  ],
  [
    'REGISTRY_REFUSED',
    "or the format's registry option",
    reading(FRAMED, (fixed) => withToken(fixed ? 'right' : 'wrong')),
    ['hi'],
  ],
];
