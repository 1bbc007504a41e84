import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { GenericContainer, type StartedTestContainer, Wait } from 'testcontainers';
import { lastLines, SetupError } from './commands.js';
import { START_TIMEOUT_MS } from './daemon.js';
import { engine, isContainerRunning } from './docker.js';
import { LOOPBACK } from './ports.js';
import type { Resources } from './resources.js';

export interface ContainerSpec {
  name: string;
  image: string;
  ports: { container: number; host: number }[];
}

/** A request in the server's own protocol, and the test for the reply of a server that is ready. */
export interface Probe {
  request: Buffer;
  isReady(reply: Buffer): boolean;
}

export function containerName(server: string): string {
  return `keyshed-${server}-${randomBytes(4).toString('hex')}`;
}

/** A server's container, whose ports are published on the loopback interface only. */
export class ServerContainer extends GenericContainer {
  private started: StartedTestContainer | undefined;

  constructor(
    private readonly spec: ContainerSpec,
    private readonly resources: Resources,
  ) {
    super(spec.image);
    this.withName(spec.name)
      .withExposedPorts(...spec.ports)
      // Testcontainers' own reaper listens on every interface, and would remove what `npm run services` leaves running.
      .withAutoCleanup(false)
      // `untilReady` waits instead. Testcontainers would remove a container that fails, and its log with it.
      .withWaitStrategy(Wait.forAll([]));
    // Testcontainers has no option for the address, and would publish on every interface.
    this.hostConfig.PortBindings = Object.fromEntries(
      spec.ports.map(({ container, host }) => [`${container}/tcp`, [{ HostIp: LOOPBACK, HostPort: String(host) }]]),
    );
  }

  /** Creates and starts the container. After `kill`, it starts the same container again, with its files. */
  override async start(): Promise<StartedTestContainer> {
    try {
      if (this.started) {
        await (await engine()).container.getById(this.spec.name).start();
        return this.started;
      }
      // The container is recorded before it exists, so that an interrupted start leaves nothing behind either.
      this.resources.add({ kind: 'container', name: this.spec.name });
      return (this.started = await super.start());
    } catch (error) {
      throw await this.failure(`could not be started: ${(error as Error).message.trim()}`);
    }
  }

  /**
   * Waits until the server answers at this port of the host. A line in its log would not show that, because an engine
   * in a virtual machine may forward the port later. Nor would a connection, which Docker's proxy accepts by itself.
   */
  async untilReady(port: number, probe: Probe): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!(await answers(port, probe))) {
      if (!(await isContainerRunning(this.spec.name))) throw await this.failure('stopped while starting.');
      if (Date.now() > deadline)
        throw await this.failure(`did not answer at ${LOOPBACK}:${port} within ${START_TIMEOUT_MS / 1000} s.`);
      await sleep(100);
    }
  }

  /** Signals the server if it runs, and waits until it has ended. */
  async kill(signal: NodeJS.Signals): Promise<void> {
    if (!(await isContainerRunning(this.spec.name))) return;
    const container = (await engine()).container.getById(this.spec.name);
    await container.kill({ signal });
    await container.wait();
  }

  private async failure(what: string): Promise<SetupError> {
    const { container } = await engine();
    const stream = await container.logs(container.getById(this.spec.name));
    let log = '';
    stream.on('data', (text) => (log += text));
    // The stream follows the log, so it does not end while the container runs.
    await Promise.race([finished(stream).catch(() => {}), sleep(2000)]);
    stream.destroy();
    return new SetupError(`The container of ${this.spec.image} ${what}${log && `\nIts log ends:\n${lastLines(log)}`}`);
  }
}

async function answers(port: number, { request, isReady }: Probe): Promise<boolean> {
  const socket = connect(port, LOOPBACK).setTimeout(2000, () => socket.destroy());
  socket.write(request);
  try {
    const [reply] = await Promise.race([once(socket, 'data'), once(socket, 'close')]);
    return Buffer.isBuffer(reply) && isReady(reply);
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
