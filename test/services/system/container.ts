import { randomBytes } from 'node:crypto';
import { GenericContainer, Wait } from 'testcontainers';
import { lastLines, SetupError } from './commands.js';
import { START_TIMEOUT_MS } from './daemon.js';
import { engine } from './docker.js';
import { LOOPBACK } from './ports.js';
import type { Resources } from './resources.js';

export interface ContainerSpec {
  name: string;
  image: string;
  port: { container: number; host: number };
  /** What the server logs once it takes requests. */
  ready: RegExp;
}

export function containerName(server: string): string {
  return `keyshed-${server}-${randomBytes(4).toString('hex')}`;
}

/** A server's container with one port, published on the loopback interface only. */
export class ServerContainer extends GenericContainer {
  constructor(
    private readonly spec: ContainerSpec,
    private readonly resources: Resources,
  ) {
    super(spec.image);
    this.withName(spec.name)
      .withExposedPorts(spec.port)
      .withWaitStrategy(Wait.forLogMessage(spec.ready))
      .withStartupTimeout(START_TIMEOUT_MS);
    // Testcontainers has no option for the address, and would publish on every interface.
    this.hostConfig.PortBindings = {
      [`${spec.port.container}/tcp`]: [{ HostIp: LOOPBACK, HostPort: String(spec.port.host) }],
    };
  }

  override async start(): ReturnType<GenericContainer['start']> {
    await engine();
    // Recorded before it exists, so that an interrupted start leaves nothing either.
    this.resources.add({ kind: 'container', name: this.spec.name });
    let log = '';
    this.withLogConsumer((stream) => stream.on('data', (text) => (log = (log + text).slice(-10_000))));
    try {
      return await super.start();
    } catch (error) {
      const lines = [
        `${this.spec.image} did not start in Docker: ${(error as Error).message}`,
        lastLines(log),
        'Set KEYSHED_TEST_DOCKER=0 to run the servers without Docker.',
      ];
      throw new SetupError(lines.filter(Boolean).join('\n'));
    }
  }
}
