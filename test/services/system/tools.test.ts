// How the set-up chooses and caches its tools.
import { mkdirSync, readFileSync, readlinkSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runScript, tempFolder } from '../run-script.js';
import { redirectLinks } from './debian.js';
import { homeIfSuitable } from './java.js';

it.each([
  ['takes a JDK 17', '17', true, true],
  ['takes a JDK 25', '25', true, true],
  ['passes over a JDK 11', '11', true, false],
  ['passes over a JDK 8', '1.8', true, false],
  ['passes over a JRE 21', '21', false, false],
])('%s', async (_, version, hasCompiler, suitable) => {
  const home = tempFolder();
  mkdirSync(join(home, 'bin'));
  const script = `#!/bin/sh\necho '    java.home = ${home}\n    java.specification.version = ${version}' >&2`;
  writeFileSync(join(home, 'bin/java'), script, { mode: 0o755 });
  if (hasCompiler) writeFileSync(join(home, 'bin/javac'), '');
  expect(await homeIfSuitable(join(home, 'bin/java'))).toBe(suitable ? home : undefined);
});

it("points a package's absolute links at its unpacked files, and leaves its links to the machine's files", async () => {
  const [before, after] = [join(tempFolder(), 'before'), join(tempFolder(), 'after')];
  for (const folder of ['etc', 'usr/lib']) mkdirSync(join(before, folder), { recursive: true });
  writeFileSync(join(before, 'etc/settings'), 'unpacked');
  symlinkSync('/etc/settings', join(before, 'usr/lib/own'));
  symlinkSync('/etc/localtime', join(before, 'usr/lib/foreign'));
  await redirectLinks(before);
  renameSync(before, after);
  expect(readFileSync(join(after, 'usr/lib/own'), 'utf8')).toBe('unpacked');
  expect(readlinkSync(join(after, 'usr/lib/foreign'))).toBe('/etc/localtime');
});

it('fills a cache entry once if it is asked for twice at once, also after a download was killed', async () => {
  const env = { XDG_CACHE_HOME: tempFolder() };
  const start = "const { cached } = await load('./system/cache.ts');";
  await runScript(`${start} await cached('tool', () => process.kill(process.pid, 'SIGKILL'));`, env);
  const twice = `${start}
    const { setTimeout: sleep } = await import('node:timers/promises');
    const fill = () => (console.log('filling'), sleep(300));
    await Promise.all([cached('tool', fill), cached('tool', fill)]);`;
  expect(await runScript(twice, env)).toEqual({ failed: false, stdout: 'filling\n', stderr: '' });
});
