// A server comes by one of two routes: as a container in Docker, or as a process on this machine.
import { forbidInUnitTests } from './guard.js';
import { progress, SetupError } from './system/commands.js';
import { engine, NoEngine } from './system/docker.js';
import { Resources } from './system/resources.js';

export type Route = 'docker' | 'process';

/** Lists the servers that Docker has failed to start. Vitest's workers inherit it, and so do not try again. */
const FAILED = 'KEYSHED_TEST_FAILED_IN_DOCKER';

/**
 * Starts a server in Docker if an engine answers. If none does, or the server does not start there, it removes what
 * the attempt left and starts a process. `KEYSHED_TEST_DOCKER=1` allows only Docker, and `0` only processes.
 */
export async function startByEitherRoute<T>(
  server: 'Kafka' | 'Redis',
  start: (route: Route, resources: Resources) => Promise<T>,
): Promise<T> {
  forbidInUnitTests(`a ${server} server`);
  const startBy = (route: Route): Promise<T> => Resources.acquire((resources) => start(route, resources));
  const choice = process.env.KEYSHED_TEST_DOCKER;
  if (choice === '0' || (!choice && process.env[FAILED]?.includes(server))) return startBy('process');

  let problem = '';
  try {
    await engine();
    return await startBy('docker');
  } catch (error) {
    if (choice || !(error instanceof NoEngine))
      problem = `${server} did not start in Docker. ${(error as Error).message}`;
  }
  if (choice) throw new SetupError(`${problem}\nUnset KEYSHED_TEST_DOCKER to let the tests go on without Docker.`);
  if (problem) progress(`${problem}\nStarting ${server} without Docker instead.`);
  const started = await startBy('process').catch((error: Error) => {
    throw problem ? new SetupError(`${problem}\nIt did not start without Docker either. ${error.message}`) : error;
  });
  // Docker gets the blame only now, because a server that a test gives bad arguments fails by both routes.
  process.env[FAILED] = `${process.env[FAILED] ?? ''} ${server}`.trim();
  return started;
}
