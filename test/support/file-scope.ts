// Unit test files share their process, so a helper module is loaded once for many of them. Hooks that it registered itself
// would run only for the first. It registers its folders and clean-ups here instead, and each-file.ts applies them to all.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];
const cleanUps: (() => unknown)[] = [];

/** A temporary folder that is empty when a test file starts, and is removed when it ends. */
export function folderOfEachFile(prefix: string): string {
  folders.push(mkdtempSync(join(tmpdir(), prefix)));
  return folders.at(-1)!;
}

export function afterEachFile(cleanUp: () => unknown): void {
  cleanUps.push(cleanUp);
}

export function beginFile(): void {
  for (const folder of folders) mkdirSync(folder, { recursive: true });
}

export async function endFile(): Promise<void> {
  for (const cleanUp of cleanUps) await cleanUp();
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
}
