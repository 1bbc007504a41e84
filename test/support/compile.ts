import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const inProject = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A user's project with these files, in which `keyshed` is the built package. It is removed after the test. */
export function userProject(files: Record<string, string>): string {
  const folder = mkdtempSync(join(tmpdir(), 'keyshed-user-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(inProject(''), join(folder, 'node_modules/keyshed'));
  for (const name of ['@types', 'vitest'])
    symlinkSync(inProject(`node_modules/${name}`), join(folder, 'node_modules', name));
  const compilerOptions = {
    strict: true,
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    skipDefaultLibCheck: true,
  };
  const all = { 'package.json': '{"type":"module"}', 'tsconfig.json': JSON.stringify({ compilerOptions }), ...files };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(folder, name), text);
  return folder;
}

/** Compiles the project, Keyshed's declarations included, and returns the compiler's complaints. */
export function compile(folder: string): string {
  const { stdout, stderr, status } = spawnSync(process.execPath, [inProject('node_modules/typescript/bin/tsc')], {
    cwd: folder,
    encoding: 'utf8',
  });
  return status === 0 ? '' : `${stdout}${stderr}exit ${status}`;
}
