import { existsSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { forbidInUnitTests } from './guard.js';
import { SetupError } from './system/commands.js';
import { installPackages, unpackProgram } from './system/debian.js';

const OBTAIN = {
  kcat: async () => {
    const { command, env } = await unpackProgram('kcat', ['kcat', 'librdkafka1'], ['-V']);
    return launcher(command, env);
  },
  // Chromium looks for its own files and its fonts at fixed paths, so it has to be installed.
  chromium: async () => {
    await installPackages(['chromium', 'fonts-dejavu-core']);
    return '/usr/bin/chromium';
  },
};

/**
 * The full path of the program on the PATH, or else of Debian's. Either can be run with no special environment.
 * The first call on a machine may download for minutes, so make it in a hook.
 */
export async function programPath(name: keyof typeof OBTAIN): Promise<string> {
  forbidInUnitTests(name);
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const found = folders.map((folder) => join(folder, name)).find(existsSync);
  try {
    return found ?? (await OBTAIN[name]());
  } catch (error) {
    throw new SetupError(
      `Found no ${name}, and could not get its package: ${(error as Error).message}\n` +
        `Install it so that \`${name}\` is on the PATH, as with \`sudo apt-get install ${name}\`.`,
    );
  }
}

/** Writes a script that runs the command with this environment, and returns the script's path. */
async function launcher(command: string, env: Record<string, string>): Promise<string> {
  const path = `${command}.sh`;
  if (existsSync(path)) return path;
  const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
  const settings = Object.entries(env).map(([name, value]) => `export ${name}=${quote(value)}\n`);
  const draft = `${path}.${process.pid}`;
  await writeFile(draft, `#!/bin/sh\n${settings.join('')}exec ${quote(command)} "$@"\n`, { mode: 0o755 });
  await rename(draft, path);
  return path;
}
