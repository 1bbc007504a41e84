import type { ContainerRuntimeClient } from 'testcontainers';
import { tryRun } from './commands.js';

let engineFound: Promise<boolean> | undefined;

/** Whether servers run as containers: `KEYSHED_TEST_DOCKER` (1 or 0) if set, else whether an engine answers. */
export async function useDocker(): Promise<boolean> {
  const choice = process.env.KEYSHED_TEST_DOCKER;
  if (choice) return choice !== '0';
  return (engineFound ??= findEngine());
}

async function findEngine(): Promise<boolean> {
  // Asking the command line first spares a machine with no engine the second that testcontainers takes to load.
  if ((await tryRun('docker', ['info'], { timeout: 20_000 })) === undefined) return false;
  const client = await engine().catch(() => undefined);
  // An engine on another machine would publish the ports on that machine's loopback.
  return ['localhost', '127.0.0.1', '::1'].includes(client?.info.containerRuntime.host ?? '');
}

export async function engine(): Promise<ContainerRuntimeClient> {
  // Testcontainers' own reaper listens on every interface, and would remove the servers that `up` leaves running.
  process.env.TESTCONTAINERS_RYUK_DISABLED = 'true';
  const { getContainerRuntimeClient } = await import('testcontainers');
  return getContainerRuntimeClient();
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
