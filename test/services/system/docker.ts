// Finds the Docker engine, and inspects and removes what was started in it.
import { once } from 'node:events';
import { connect } from 'node:net';
import type { ContainerRuntimeClient } from 'testcontainers';
import { SetupError, tryRun } from './commands.js';

const THIS_MACHINE = ['localhost', '127.0.0.1'];
const PATIENCE_MS = 20_000;

/** No engine is installed or running. That is usual, so the tests go on without a word. */
export class NoEngine extends SetupError {}

let client: Promise<ContainerRuntimeClient> | undefined;

/** The engine that the `docker` command would use. It fails unless that engine answers and runs on this machine. */
export function engine(): Promise<ContainerRuntimeClient> {
  return (client ??= connectToEngine());
}

async function connectToEngine(): Promise<ContainerRuntimeClient> {
  const address = process.env.DOCKER_HOST || (await addressInContext());
  if (!address) throw new NoEngine('DOCKER_HOST is not set, and no `docker` command names an engine.');
  // Testcontainers takes a second to load, and would quietly try other engines if this one were down.
  await requireLocalEngine(address);
  // It does not read Docker's contexts, by which Docker Desktop, rootless Docker and Colima name their sockets.
  process.env.DOCKER_HOST = address;
  const { getContainerRuntimeClient } = await import('testcontainers');
  const silence = once(AbortSignal.timeout(PATIENCE_MS), 'abort').then(() => undefined);
  const found = await Promise.race([getContainerRuntimeClient(), silence]);
  if (!found) throw new SetupError(`The Docker engine at ${address} did not answer within ${PATIENCE_MS / 1000} s.`);
  // When the tests themselves run in a container, testcontainers gives the address of that container's host.
  if (!THIS_MACHINE.includes(found.info.containerRuntime.host)) throw elsewhere(found.info.containerRuntime.host);
  return found;
}

async function addressInContext(): Promise<string | undefined> {
  const args = ['context', 'inspect', '--format', '{{.Endpoints.docker.Host}}'];
  return /^\w+:\/\/.+$/m.exec((await tryRun('docker', args, { timeout: PATIENCE_MS })) ?? '')?.[0];
}

async function requireLocalEngine(address: string): Promise<void> {
  const { protocol, hostname, port, pathname } = new URL(address);
  if (protocol !== 'unix:' && (protocol === 'ssh:' || !THIS_MACHINE.includes(hostname))) throw elsewhere(address);
  const socket = protocol === 'unix:' ? connect(pathname) : connect(Number(port || 2375), hostname);
  try {
    await once(socket, 'connect');
  } catch (error) {
    throw new NoEngine(`No Docker engine answers at ${address} (${(error as NodeJS.ErrnoException).code}).`);
  } finally {
    socket.destroy();
  }
}

function elsewhere(address: string): SetupError {
  return new SetupError(
    `The Docker engine is on another host (${address}). The servers have no passwords, so their ports are published ` +
      "only on that host's loopback interface, where the tests cannot reach them.",
  );
}

export async function isContainerRunning(name: string): Promise<boolean> {
  const details = await (await engine()).container.getById(name).inspect().catch(ignoreMissing);
  return details?.State.Running ?? false;
}

export async function removeContainer(name: string): Promise<void> {
  await (await engine()).container.getById(name).remove({ force: true, v: true }).catch(ignoreMissing);
}

export async function removeNetwork(name: string): Promise<void> {
  await (await engine()).network.getById(name).remove().catch(ignoreMissing);
}

function ignoreMissing(error: { statusCode?: number }): undefined {
  if (error.statusCode !== 404) throw error;
}
