import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** An empty folder, which is removed when the test ends. */
export function tempFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'keyshed-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/**
 * Runs a script in a process of its own, because the set-up reads its environment once and remembers what it finds.
 * In the script, `await load('./index.ts')` imports a file of this folder.
 */
export function runScript(
  script: string,
  env: NodeJS.ProcessEnv,
): Promise<{ failed: boolean; stdout: string; stderr: string }> {
  const start = "import { createJiti } from 'jiti'; const load = createJiti(import.meta.url).import;";
  const options = { cwd: fileURLToPath(new URL('.', import.meta.url)), env: { ...process.env, ...env } };
  return new Promise((resolve) => {
    execFile(process.execPath, ['--input-type', 'module', '--eval', start + script], options, (error, stdout, stderr) =>
      resolve({ failed: error !== null, stdout, stderr }),
    );
  });
}
