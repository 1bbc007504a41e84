import { SetupError, tryRun } from '../system/commands.js';
import { unpackProgram, type Unpacked } from '../system/debian.js';

const INSTALL = `Start a Docker engine, or install Redis so that \`redis-server\` is on the PATH:
  Debian, Ubuntu   sudo apt-get install redis-server
  Fedora           sudo dnf install redis
  macOS            brew install redis`;

/** The machine's `redis-server`, or else Debian's package unpacked into the cache. */
export async function redisBinary(): Promise<Unpacked> {
  if (await tryRun('redis-server', ['--version'])) return { command: 'redis-server', env: {} };

  try {
    return await unpackProgram('redis-server', ['redis-server', 'redis-tools'], ['--version']);
  } catch (error) {
    throw new SetupError(`Found no Redis, and could not get its package: ${(error as Error).message}\n${INSTALL}`);
  }
}
